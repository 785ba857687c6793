"""Reads graphs to cut: rudy files, and any edge list or square matrix."""

from functools import partial

from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Builders, Format, Readers
from gpugrasp.data.datasets import Edges, Grid
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.numeric import counted_triples
from gpugrasp.problems.maxcut.problem import MaxCut


def _from_edges(edges: Edges, request: Request) -> Problem:
    return MaxCut(edges, labels=edges.labels)


def _from_matrix(grid: Grid, request: Request) -> Problem:
    weights, labels = grid.square()
    return MaxCut(weights, labels=labels)


def _rudy(document: Document, request: Request) -> Builders:
    edges = Edges(*counted_triples(document.tokens, 0, ("vertices", "edges")))
    return [partial(_from_edges, edges, request)]


READERS = {
    "maxcut": Readers(
        formats=(Format("rudy", _rudy, header=(2,), aliases=("gset",)),),
        edges=_from_edges,
        matrix=_from_matrix,
    )
}
