"""Reads diversity problems from MDPLIB's files, graphs, matrices and points."""

from functools import partial

import numpy as np

from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Builders, Format, Readers
from gpugrasp.data.datasets import Edges, Grid, Places
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.matrices import first_true
from gpugrasp.data.memory import check_memory
from gpugrasp.data.numeric import check_numbered, triples
from gpugrasp.problems.diversity.problem import MaxMinDiversity, MaxSumDiversity

_CLASSES: dict[str | None, type[MaxSumDiversity] | type[MaxMinDiversity]] = {
    "maxsum-diversity": MaxSumDiversity,
    "maxmin-diversity": MaxMinDiversity,
}


def _from_edges(edges: Edges, request: Request) -> Problem:
    # A missing size is refused before the costly shortest paths.
    request.chosen_size(edges)
    return _from_matrix(edges.distances(), request)


def _from_matrix(grid: Grid, request: Request) -> Problem:
    matrix, labels = grid.square()
    if hasattr(matrix, "toarray"):
        check_memory(matrix.shape[0], matrix.shape[1], 24, "distances")
        matrix = matrix.toarray()
    return _CLASSES[request.problem](matrix, request.chosen_size(grid), labels=labels)


def _from_points(places: Places, request: Request) -> Problem:
    size = request.chosen_size(places)
    options = request.point_options(places)
    return _CLASSES[request.problem].from_points(places.points, size, **options)


def _pairs(document: Document, request: Request, start: int) -> Builders:
    tokens = document.tokens
    n, *size = tokens.header(*("items", "chosen items")[:start])
    count = n * (n - 1) // 2
    tokens.rows(start, count, 3, "pairs")
    # Items are numbered from 1 if no pair names an item 0.
    first = int(
        count > 0 and tokens.values[start::3].min() > 0 and tokens.values[start + 1 :: 3].min() > 0
    )
    u, v, values = triples(tokens, start, count, first, n)
    low = np.minimum(u, v, dtype=np.int64)
    high = np.maximum(u, v)
    is_first = np.zeros(count, bool)
    is_first[np.unique(low * n + high, return_index=True)[1]] = True
    if (at := first_true(~is_first | (u == v))) is not None:
        raise tokens.error("each pair of distinct items must be listed once", start + 3 * at)

    def build() -> Problem:
        matrix = np.zeros((n, n), values.dtype)
        matrix[low, high] = matrix[high, low] = values
        return _from_matrix(Grid(matrix, extras={"size": size[0] if size else None}), request)

    return [build]


def _coordinates(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, width = tokens.header("items", "coordinates")
    tokens.rows(2, n, width + 1, "points")
    check_numbered(tokens, 2, width + 1, n, "item")
    return [partial(_from_points, Places(tokens.values[2:].reshape(n, -1)[:, 1:]), request)]


READERS = dict.fromkeys(
    ("maxsum-diversity", "maxmin-diversity"),
    Readers(
        formats=(
            Format("mdplib-maxsum", partial(_pairs, start=2), header=(2,)),
            Format("mmdp-maxmin-pairs", partial(_pairs, start=1), header=(1,)),
            Format("mmdp-maxmin-coords", _coordinates, header=(1,)),
        ),
        edges=_from_edges,
        matrix=_from_matrix,
        points=_from_points,
        blank=0,
    ),
)
