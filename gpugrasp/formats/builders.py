"""Makes the problem that was asked for out of a graph, a matrix or points."""

from itertools import zip_longest
from typing import Any

import numpy as np
import scipy.sparse

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.errors import InputError
from gpugrasp.formats.base import DIVERSITY, Request
from gpugrasp.problems.clauses.setcover import SetCover
from gpugrasp.problems.distances import check_room, shortest_paths
from gpugrasp.problems.diversity.problem import MaxMinDiversity, MaxSumDiversity
from gpugrasp.problems.kinds import Labels
from gpugrasp.problems.location.problem import FacilityLocation, PMedian
from gpugrasp.problems.matrices import from_entries
from gpugrasp.problems.maxcut import MaxCut
from gpugrasp.problems.protocol import Problem
from gpugrasp.problems.qubo import QUBO

OF_GRAPHS = ("maxcut", "qubo", "pmedian", *DIVERSITY)
OF_POINTS = ("pmedian", "facility", *DIVERSITY)
OF_MATRICES = (*OF_GRAPHS, "facility", "setcover")


def diversity(request: Request) -> type[MaxSumDiversity] | type[MaxMinDiversity]:
    return MaxSumDiversity if request.problem == "maxsum-diversity" else MaxMinDiversity


def _opening(given: Any) -> Any:
    if given is None:
        raise InputError("facility location needs opening costs, in a column named opening_cost")
    return given


def from_edges(
    request: Request, n: int, u: Ints, v: Ints, weights: Host, labels: Labels | None
) -> Problem:
    if request.problem == "maxcut":
        return MaxCut.from_edges(np.stack([u, v], axis=1), weights, n=n, labels=labels)
    if request.problem == "qubo":
        return QUBO(
            from_entries(n, u, v, weights, "Q"), maximize=bool(request.maximize), labels=labels
        )
    size = request.chosen_size()
    distances = shortest_paths(
        scipy.sparse.coo_array((weights, (u, v)), shape=(n, n)), labels=labels
    )[0]
    return from_matrix(request, distances, labels, labels, size=size)


def from_matrix(
    request: Request,
    matrix: Any,
    rows: Labels | None = None,
    columns: Labels | None = None,
    **more: Any,
) -> Problem:
    """`more` may hold the size, demand, opening_costs and costs that the file gave."""
    kind = request.problem
    if kind == "setcover":
        problem = SetCover(matrix, more.get("costs"), labels=columns)
        problem._rows = rows
        return problem
    if (
        rows
        and columns
        and rows != columns
        and set(rows) == set(columns)
        and "opening_costs" not in more
    ):
        matrix, columns = matrix[:, [columns.index(label) for label in rows]], rows
    if kind in ("pmedian", "facility"):
        if scipy.sparse.issparse(matrix):
            matrix = shortest_paths(matrix)[0]
        options: dict[str, Any] = {
            "demand": more.get("demand"),
            "labels": columns,
            "customer_labels": rows,
        }
        if kind == "pmedian":
            return PMedian(matrix, request.chosen_size(more.get("size")), **options)
        return FacilityLocation(matrix, _opening(more.get("opening_costs")), **options)
    if rows and columns and rows != columns:
        row, column = next(pair for pair in zip_longest(rows, columns) if pair[0] != pair[1])
        raise InputError(
            f"the rows and the columns must have the same labels, but row {row!r} stands where "
            f"column {column!r} does"
        )
    labels = rows or columns
    if kind == "maxcut":
        return MaxCut(matrix, labels=labels)
    if kind == "qubo":
        return QUBO(matrix, maximize=bool(request.maximize), labels=labels)
    if hasattr(matrix, "toarray"):
        check_room(matrix.shape[0], matrix.shape[1], 24, "distances")
        matrix = matrix.toarray()
    return diversity(request)(matrix, request.chosen_size(more.get("size")), labels=labels)


def from_points(
    request: Request, points: Host, labels: Labels | None = None, **more: Any
) -> Problem:
    """`more` may hold the metric, size, demand, must_open and opening_costs that the file gave."""
    metric = request.metric or more.get("metric", "euclidean")
    options: dict[str, Any] = {
        "metric": metric,
        "distance_rounding": request.distance_rounding,
        "labels": labels,
    }
    if request.problem in DIVERSITY:
        return diversity(request).from_points(
            points, request.chosen_size(more.get("size")), **options
        )
    options |= {"demand": more.get("demand"), "must_open": more.get("must_open")}
    if request.problem == "pmedian":
        return PMedian.from_points(points, request.chosen_size(more.get("size")), **options)
    return FacilityLocation.from_points(points, _opening(more.get("opening_costs")), **options)
