"""Tours from any points, matrix or list of edges, and TSPLIB's tour files."""

import re
from typing import Any, cast

import numpy as np
import scipy

from gpugrasp.data.datasets import Edges, Grid, Places
from gpugrasp.data.documents import Request
from gpugrasp.data.source import Source
from gpugrasp.data.tokens import Tokens
from gpugrasp.errors import warn
from gpugrasp.problems.tsp.problem import TSP, edge_matrix
from gpugrasp.protocols.problem import Problem
from gpugrasp.protocols.readers import Claim, Readers


def _from_points(places: Places, request: Request) -> Problem:
    options = request.point_options(places)
    if request.metric is None and options["distance_rounding"] == "none":
        options["distance_rounding"] = places.extras.get("tour_rounding", "none")
    return TSP.from_points(places.points, required=places.extras.get("required", ()), **options)


def _from_matrix(grid: Grid, request: Request) -> Problem:
    values, labels = grid.square()
    if scipy.sparse.issparse(values):
        entries = cast(Any, values).tocoo()
        edges = Edges(entries.shape[0], entries.row, entries.col, entries.data, labels)
        return _from_edges(edges, request)
    return TSP(values, labels=labels, required=grid.extras.get("required", ()))


def _from_edges(edges: Edges, request: Request) -> Problem:
    """Edges have a direction if some pair is listed both ways."""
    u, v = edges.u.astype(np.int64), edges.v.astype(np.int64)
    directed = bool(np.isin((u * edges.n + v)[u != v], v * edges.n + u).any())
    problem = TSP(edge_matrix(edges, directed), labels=edges.labels)
    if len(problem._route.forbidden):
        kind = "one way, as some pair is listed both ways" if directed else "both ways"
        warn(f"each edge is taken to run {kind}, and pairs that are not listed are forbidden")
    return problem


def _tour_file(source: Source, problem: Problem) -> Claim | None:
    if not (start := re.search(rb"(?i)TOUR_SECTION[ \t]*:?", source.text)):
        return None
    above = b"\n" * source.text.count(b"\n", 0, start.end())
    body = re.split(rb"(?i)-1\b|EOF", source.text[start.end() :])[0]
    tokens = Tokens(source, above + body, titled=False)
    tokens.expect(problem.n, f"{problem.n} cities")
    return Claim(tokens.indices(slice(0, None), 1, problem.n, "city"))


READERS = {
    "tsp": Readers(points=_from_points, matrix=_from_matrix, edges=_from_edges, solution=_tour_file)
}
