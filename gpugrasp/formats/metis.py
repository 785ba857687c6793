"""Reads graphs in the METIS format: a header, and then a line of neighbours for each vertex."""

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.core.readers import Builders
from gpugrasp.data.datasets import Edges
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.tokens import Tokens
from gpugrasp.errors import InputError
from gpugrasp.formats.tables.builders import Problems, SharedFormat, build, problems_of


def _neighbour_counts(document: Document, tokens: Tokens, n: int) -> Ints:
    """Counts the numbers on each vertex's line. A blank line is a vertex with no neighbours."""
    if len(tokens.widths) - 1 >= n:
        return tokens.widths[1:].astype(np.int64)
    comments = [line.lstrip()[:1] in (b"%", b"#") for line in document.text.split(b"\n")]
    counts = tokens.counts[~np.array(comments[: len(tokens.counts)])]
    counts = counts[np.flatnonzero(counts)[0] + 1 :]
    return np.concatenate([counts[:n], counts[n:][counts[n:] > 0]]).astype(np.int64)


def _metis(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, m = tokens.header("vertices", "edges", least=0)
    start = int(tokens.widths[0])
    code, stated = [*tokens.values[2:start].tolist(), 0, 0][:2]
    if (
        not 2 <= start <= 4
        or code not in (0, 1, 10, 11, 100, 101, 110, 111)
        or stated % 1
        or not 0 <= stated < 1000
    ):
        raise tokens.error("expected the header `vertices edges [format [constraints]]`", 0)
    # The three digits of the code announce vertex sizes, vertex weights and edge weights.
    skipped = int(code // 100 + (code // 10 % 10) * (stated or 1))
    width = 1 + int(code % 10)
    tokens.expect(start + n * skipped + 2 * m * width, f"{n} vertices and {m} edges")
    counts = _neighbour_counts(document, tokens, n)
    if len(counts) != n:
        raise tokens.error(f"the header says {n} vertices, but there are {len(counts)} lines", 0)
    firsts = start + np.cumsum(counts) - counts
    if (wrong := (counts < skipped) | ((counts - skipped) % width > 0)).any():
        raise tokens.error("the line lacks a weight", int(firsts[np.argmax(wrong)]))
    degrees = (counts - skipped) // width
    u = np.repeat(np.arange(n), degrees)
    places = (firsts + skipped - width * (np.cumsum(degrees) - degrees))[u] + width * np.arange(
        len(u)
    )
    v = tokens.indices(places, 1, n, "vertex")
    weights = tokens.values[places + 1] if width == 2 else np.ones(len(u), np.int64)
    edges = Edges(n, u, v, weights)
    if m and not edges.listed_both_ways():
        raise tokens.error("every edge must be listed at both its ends, with one weight", 0)
    return [lambda: build(request, edges.one_way())]


METIS = SharedFormat(
    "metis",
    _metis,
    mark=lambda document: document.suffix in (".graph", ".metis") and _parses(document),
    header=(2, 3, 4),
    problems=Problems(lambda name: name in problems_of("edges") and name != "qubo"),
)


def _parses(document: Document) -> bool:
    """Other formats use the suffix .graph too, so such a file counts only if it parses."""
    try:
        _metis(document, Request())
    except InputError:
        return document.suffix == ".metis"
    return True
