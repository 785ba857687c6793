"""Reads location problems from OR-Library and UflLib files, graphs, matrices and points."""

from functools import partial
from typing import Any

import numpy as np

from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Builders, Format, Readers
from gpugrasp.data.datasets import Dataset, Edges, Grid, Places
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.numeric import check_numbered, triples
from gpugrasp.data.roads import shortest_paths
from gpugrasp.errors import InputError
from gpugrasp.lazy import is_sparse
from gpugrasp.problems.location.problem import FacilityLocation, PMedian


def _opening_costs(data: Dataset) -> Any:
    if (costs := data.extras.get("opening_costs")) is None:
        raise InputError("facility location needs opening costs, in a column named opening_cost")
    return costs


def _site_options(data: Dataset) -> dict[str, Any]:
    return {name: data.extras.get(name) for name in ("demand", "must_open")}


def _from_edges(edges: Edges, request: Request) -> Problem:
    # A missing size is refused before the costly shortest paths.
    request.chosen_size(edges)
    return _from_matrix(edges.distances(), request)


def _from_matrix(grid: Grid, request: Request) -> Problem:
    grid = grid.aligned()
    costs = shortest_paths(grid.values)[0] if is_sparse(grid.values) else grid.values
    options = {"labels": grid.columns, "customer_labels": grid.rows, **_site_options(grid)}
    if request.problem == "facility":
        return FacilityLocation(costs, _opening_costs(grid), **options)
    return PMedian(costs, request.chosen_size(grid), **options)


def _from_points(places: Places, request: Request) -> Problem:
    options = request.point_options(places) | _site_options(places)
    if request.problem == "facility":
        return FacilityLocation.from_points(places.points, _opening_costs(places), **options)
    return PMedian.from_points(places.points, request.chosen_size(places), **options)


def _pmed(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, m, p = tokens.header("vertices", "edges", "medians", least=0)
    tokens.rows(3, m, 3, "edges")
    u, v, costs = triples(tokens, 3, m, 1, n)
    # Where an edge is repeated, the last cost counts.
    keys = np.minimum(u, v, dtype=np.int64) * n + np.maximum(u, v)
    last = m - 1 - np.unique(keys[::-1], return_index=True)[1]
    edges = Edges(n, u[last], v[last], costs[last], extras={"size": p or None})
    return [partial(_from_edges, edges, request)]


def _cap(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    m, n = tokens.header("facilities", "customers")
    tokens.expect(2 + 2 * m + n * (m + 1), f"{m} facilities and {n} customers")
    # Each row starts with the demand, which its costs already include.
    costs = tokens.values[2 + 2 * m :].reshape(n, m + 1)[:, 1:]
    return [partial(FacilityLocation, costs, tokens.values[3 : 2 + 2 * m : 2])]


def _simple(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    m, n = tokens.header("facilities", "customers")
    tokens.expect(3 + m * (n + 2), f"{m} facilities and {n} customers")
    table = tokens.values[3:].reshape(m, n + 2)
    check_numbered(tokens, 3, n + 2, m, "facility")
    return [partial(FacilityLocation, table[:, 2:].T, table[:, 1])]


READERS = {
    "pmedian": Readers(
        formats=(Format("orlib-pmed", _pmed, header=(3,)),),
        edges=_from_edges,
        matrix=_from_matrix,
        points=_from_points,
        extras=("demand", "must_open"),
        rectangular=True,
    ),
    "facility": Readers(
        formats=(
            Format("orlib-cap", _cap, header=(2,)),
            Format("ufllib-simple", _simple, header=(3,)),
        ),
        matrix=_from_matrix,
        points=_from_points,
        extras=("demand", "must_open", "opening_costs"),
        needs=("opening_costs",),
        rectangular=True,
    ),
}
