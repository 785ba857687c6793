"""DIMACS files: graphs, cnf, and both kinds of wcnf."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.formats.base import Builders, Document, Format, Request, check_count
from gpugrasp.formats.builders import OF_GRAPHS, from_edges
from gpugrasp.formats.quadratic import triples
from gpugrasp.formats.tokens import INT_MAX, Tokens
from gpugrasp.problems.clauses.maxsat import Clauses, MaxSAT
from gpugrasp.problems.matrices import MAX_VARIABLES, asymmetric, from_entries

_GRAPH = rb"p[ \t]+(?:edges?|col|sp|max|graph)"
_COUNT = rb"[ \t]+(\d{1,30})"
_HARD = -999_999_999_999  # stands for the letter h


def _header(document: Document, start: bytes, rest: bytes, expected: str) -> re.Match[bytes]:
    if not (header := document.find(start + rest + rb"[ \t]*(?:[#%].*)?$")):
        found = document.find(start)
        raise document.error(f"expected `{expected}`", document.line_of(found) if found else 1)
    return header


def _graph(document: Document, request: Request) -> Builders:
    header = _header(document, _GRAPH, _COUNT * 2, "p edge vertices edges")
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
    matrix = from_entries(n, u, v, weights, "graph")
    once = (u <= v) | (len(asymmetric(matrix)[0]) > 0)  # many files list each edge both ways
    return [partial(from_edges, request, n, u[once], v[once], weights[once], None)]


def _clauses(document: Document, request: Request) -> Builders:
    header, n, top = document.find(rb"p[ \t]+w?cnf"), None, INT_MAX
    weighted = not header or b"wcnf" in header[0].lower()
    if header:
        expected = "p wcnf variables clauses [top]" if weighted else "p cnf variables clauses"
        header = _header(document, rb"p[ \t]+w?cnf", _COUNT * 2 + b"(?:" + _COUNT + b")?", expected)
        n, top = int(header[1]) or 1, min(int(header[3] or INT_MAX), INT_MAX)
        check_count(document, n, "variables", document.line_of(header))
    body = document.after(header) if header else document.text
    if b"%" in body and (
        end := re.search(rb"(?m)^[ \t]*%\s*^[ \t]*0\s*\Z", body)
    ):  # as SATLIB ends
        body = body[: end.start()]
    if weighted and (b"h" in body or b"H" in body):
        body = re.sub(rb"(?im)^[ \t]*h(?=\s)", b"%d" % _HARD, body)
    tokens = Tokens(document, body, titled=not header, saturate=True)
    clauses, weights, starts = _split(tokens, weighted, n or MAX_VARIABLES)
    if not header and not len(weights):
        raise document.error("it holds no clauses", 1)
    if header and len(weights) != int(header[2]):
        message = f"the header says {int(header[2])} clauses, but there are {len(weights)}"
        raise document.error(message, document.line_of(header))
    hard = (weights == _HARD) | (weights >= top) & bool(header and header[3])
    for wrong, why in (
        ((weights < 0), "is negative"),
        (weights >= INT_MAX, "would overflow 64 bits"),
    ):
        if (wrong & ~hard).any():
            raise tokens.error(f"the weight {why}", int(starts[np.argmax(wrong & ~hard)]))
    return [partial(MaxSAT, clauses.only(~hard), weights[~hard], hard=clauses.only(hard), n=n)]


def _split(tokens: Tokens, weighted: bool, n: int) -> tuple[Clauses, Host, Ints]:
    """The clauses, their weights, and where each starts."""
    values = tokens.values
    closes = values == 0
    if weighted:  # a 0 that opens a longer line is a weight
        closes[(np.cumsum(tokens.widths) - tokens.widths)[tokens.widths > 1]] = False
    if len(values) and not closes[-1]:
        raise tokens.error("the file ends inside a clause, with no closing 0", len(values))
    ends = np.flatnonzero(closes)
    starts = np.concatenate([[0], ends + 1])[:-1]
    literal = ~closes
    if weighted:
        if (starts == ends).any():
            raise tokens.error("a clause has no weight", int(ends[np.argmax(starts == ends)]))
        literal[starts] = False
    places = np.flatnonzero(literal)
    literals = tokens.indices(places, -n, n, "literal") - n
    if not literals.all():
        raise tokens.error(
            "a clause goes on past its closing 0", int(places[np.argmin(literals != 0)])
        )
    weights = values[starts] if weighted else np.ones(len(ends), np.int64)
    return Clauses(ends - starts - weighted, literals), weights, starts


def _marks_wcnf(document: Document) -> object:
    return document.suffix == ".wcnf" or document.find(
        rb"p[ \t]+wcnf|h([ \t]+-?[1-9]\d*)*[ \t]+0[ \t]*$"
    )


_WCNF = Format("wcnf", ("maxsat",), _clauses, _marks_wcnf)

FORMATS = (
    Format("dimacs", OF_GRAPHS, _graph, lambda document: document.find(_GRAPH + rb"[ \t]")),
    replace(_WCNF, name="cnf", mark=lambda document: document.find(rb"p[ \t]+cnf")),
    _WCNF,
)
