"""Makes a TSP from any points, matrix or list of edges, and reads TSPLIB's tour files."""

import re
from dataclasses import replace
from typing import Any, cast

import numpy as np

from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Claim, Readers
from gpugrasp.data.datasets import Dataset, Edges, Grid, Places
from gpugrasp.data.documents import Request
from gpugrasp.data.labels import Labels
from gpugrasp.data.source import Source
from gpugrasp.data.tokens import Tokens
from gpugrasp.errors import InputError
from gpugrasp.lazy import is_sparse
from gpugrasp.problems.tsp.matrix import DistanceMatrix
from gpugrasp.problems.tsp.problem import TSP


def _route_options(
    data: Dataset, request: Request, n: int, labels: Labels | None
) -> dict[str, Any]:
    if request.directed is not None and not isinstance(data, Edges):
        raise InputError("--directed and --undirected are for lists of edges")
    return {
        "required": data.extras.get("required", ()),
        "path": bool(request.path),
        "start": _city(request.start, "start", n, labels),
        "end": _city(request.end, "end", n, labels),
    }


def _city(given: Any, option: str, n: int, labels: Labels | None) -> Any:
    """Returns the city that an option means. Text is a label, or else a number from 1."""
    if labels:
        names = {str(label): label for label in labels}
        if isinstance(given, str) and given not in names:
            raise InputError(f"--{option} is {given!r}, but no city has that name")
        return given if given is None else names.get(str(given), given)
    if isinstance(given, str) and not (given.isdecimal() and 1 <= int(given) <= n):
        raise InputError(f"--{option} is {given!r}, but the cities are numbered from 1 to {n}")
    return int(given) - 1 if isinstance(given, str) else given


def _from_points(places: Places, request: Request) -> Problem:
    options = request.point_options(places)
    if request.metric is None and request.distance_rounding is None:
        options["distance_rounding"] = places.extras.get("tour_rounding", places.rounding)
    options |= _route_options(places, request, len(places.points), places.labels)
    return TSP.from_points(places.points, **options)


def _from_matrix(grid: Grid, request: Request) -> Problem:
    values, labels = grid.square()
    if is_sparse(values):
        entries = cast(Any, values).tocoo()
        edges = Edges(entries.shape[0], entries.row, entries.col, entries.data, labels)
        if request.directed is None and entries.multiply(entries.T).nnz:
            request = replace(request, directed=True)  # A matrix gives each direction by itself.
        return _from_edges(edges, request)
    return TSP(values, labels=labels, **_route_options(grid, request, len(values), labels))


def _from_edges(edges: Edges, request: Request) -> Problem:
    matrix = DistanceMatrix.of_edges(edges, request.directed)
    return TSP(matrix, **_route_options(edges, request, edges.n, edges.labels))


def _tour_file(source: Source, problem: Problem) -> Claim | None:
    if not (start := re.search(rb"(?i)TOUR_SECTION[ \t]*:?", source.text)):
        return None
    above = b"\n" * source.text.count(b"\n", 0, start.end())  # This keeps the line numbers right.
    body = re.split(rb"(?i)-1\b|EOF", source.text[start.end() :])[0]
    tokens = Tokens(source, above + body, titled=False)
    tokens.expect(problem.n, f"{problem.n} cities")
    return Claim(tokens.indices(slice(0, None), 1, problem.n, "city"))


READERS = {
    "tsp": Readers(
        points=_from_points,
        matrix=_from_matrix,
        edges=_from_edges,
        solution=_tour_file,
        blank=np.inf,
        extras=("required", "start", "end", "path", "directed"),
    )
}
