"""Reads graphs in the DIMACS format."""

import re

import numpy as np

from gpugrasp.core.readers import Builders
from gpugrasp.data.datasets import Edges
from gpugrasp.data.documents import Document, Request, check_count
from gpugrasp.data.numeric import COUNT, dimacs_header, triples
from gpugrasp.data.tokens import Tokens
from gpugrasp.formats.tables.builders import SharedFormat, build, problems_of

_GRAPH = rb"p[ \t]+(?:edges?|col|sp|max|graph)"


def _graph(document: Document, request: Request) -> Builders:
    header = dimacs_header(document, _GRAPH, COUNT * 2, "p edge vertices edges")
    n, m = map(int, header.groups())
    check_count(document, n, "vertices", document.line_of(header))
    body = document.after(header).replace(b"\ne ", b"\n").replace(b"\na ", b"\n")
    if re.search(rb"[a-zA-Z]", body):
        body = re.sub(rb"(?im)^[ \t]*(?:[ea][ \t]|n[ \t].*)", b"", body)
    tokens = Tokens(document, body, titled=False)
    width = int(np.clip(tokens.widths[0], 2, 3)) if len(tokens) else 2
    m = 2 * m if len(tokens.widths) == 2 * m else m
    tokens.rows(0, m, width, "edges")
    u, v, weights = triples(tokens, 0, m, 1, n, width)
    return [lambda: build(request, Edges(n, u, v, weights).one_way())]


DIMACS = SharedFormat(
    "dimacs",
    _graph,
    mark=lambda document: document.find(_GRAPH + rb"[ \t]"),
    problems=problems_of("edges"),
)
