"""The travelling salesman problem, as the user states it."""

from collections.abc import Hashable, Iterable
from typing import Any, cast

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.problem import Problem, abridged
from gpugrasp.data.axes import Axis
from gpugrasp.data.distances import Metric, Points, Rounding
from gpugrasp.data.matrices import largest
from gpugrasp.data.roads import Roads
from gpugrasp.data.symmetry import is_symmetric
from gpugrasp.errors import InputError, check_flag
from gpugrasp.problems.tsp.edge_lengths import Route
from gpugrasp.problems.tsp.formulation import TourFormulation
from gpugrasp.problems.tsp.matrix import DistanceMatrix
from gpugrasp.problems.tsp.point_distances import matrix_if_needed, users_distances
from gpugrasp.spaces.ordering import OrderingSpace

Pairs = Iterable[tuple[Any, Any]]


class TSP(Problem):
    """Visit every city once, by the shortest tour. A solution lists the cities in order.

    Parameters
    ----------
    distances
        A square matrix, in which row i and column j give the way from i to j. It need not be
        symmetric, and its diagonal is ignored. It may also be a NetworkX graph, a dictionary
        {(u, v): length} or {u: {v: length}}, or a list of tuples (u, v, length). An entry of inf,
        or an edge that is not listed, is forbidden.
    weight
        The attribute that holds the length of a NetworkX edge.
    directed
        Whether listed edges run one way. By default they do if many are listed from both ends.
    path
        Whether the route ends at its last city, and does not return.
    start
        The first city, by label or by index.
    end
        The last city, which makes the route a path.
    forbidden
        Pairs of cities that must not follow each other. Pairs have a direction only if the
        distances are not symmetric.
    required
        Pairs of cities that must follow each other.
    labels
        Names for the cities.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(TSP([[0, 1, 9], [9, 0, 2], [3, 9, 0]])).solution.tolist()
    [0, 1, 2]
    """

    kind = "tsp"
    sense = "minimize"
    _points: Points | None = None
    _roads: Roads | None = None

    def __init__(
        self,
        distances: Any,
        *,
        weight: str | None = "weight",
        directed: bool | None = None,
        path: bool = False,
        start: Hashable | None = None,
        end: Hashable | None = None,
        forbidden: Pairs = (),
        required: Pairs = (),
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        self.name = name
        check_flag("directed", directed)
        missing = None
        if isinstance(distances, tuple) and distances and isinstance(distances[0], Points):
            if directed is not None:
                raise InputError("directed is for edges, and has no meaning for points")
            self._points, own_labels = distances
            self._matrix = matrix_if_needed(distances[0])
            self._directed = self._matrix is not None and not is_symmetric(self._matrix)
        else:
            given = DistanceMatrix.of(distances, weight, directed)
            self._matrix, missing, own_labels = given.values, given.forbidden, given.labels
            self._directed = given.directed
        self._distances: Host | Points = distances[0] if self._matrix is None else self._matrix
        self.n = len(self._distances)
        if self._matrix is not None and self.n * float(largest(self._matrix)) >= (
            1e300 if self._matrix.dtype.kind == "f" else LIMIT
        ):
            raise InputError("the distances are so large that a tour would overflow 64 bits")
        axis = Axis.of(self.n, labels, own_labels)
        self.labels = axis.labels
        check_flag("path", path)
        first, last = (
            None if city is None else axis.positions([city], what)[0]
            for city, what in ((start, "start"), (end, "end"))
        )
        if last is not None and first == last:
            raise InputError("start and end are the same city; for a round trip, leave end out")
        self._route = Route(
            self._pairs(axis, forbidden, "forbidden"),
            self._pairs(axis, required, "required"),
            bool(path) or last is not None,
            first,
            last,
            missing,
        )
        self._space = OrderingSpace(self.n, cyclic=not self._route.path)

    @classmethod
    def from_points(
        cls,
        points: Any,
        *,
        metric: Metric = "euclidean",
        distance_rounding: Rounding = "none",
        **options: Any,
    ) -> "TSP":
        """Cities from coordinates. In up to three dimensions, the usual metrics need no matrix.

        Parameters
        ----------
        points
            A row of coordinates for each city.
        metric
            "great-circle" for latitudes and longitudes, a metric of SciPy's, or a function.
        distance_rounding
            Whether distances stay as they are, or are rounded to whole numbers.
        **options
            Those of `TSP`.
        """
        return cls(Points.of(points, metric, distance_rounding, "points"), **options)

    @classmethod
    def from_graph(cls, graph: Any, *, weight: str | None = "weight", **options: Any) -> "TSP":
        """Visit every vertex of a road graph by shortest paths, which may pass a place twice.

        `Result.edges` lists the roads in the order in which they are driven.

        Parameters
        ----------
        graph
            A NetworkX graph, or a matrix. In a dense matrix, 0 and inf mean that there is no road.
            A matrix's roads run both ways, unless `directed` is True.
        weight
            The attribute that holds the length of a NetworkX edge.
        **options
            Those of `TSP`.
        """
        roads = Roads.of(graph, weight, directed=options.pop("directed", None))
        problem = cls(DistanceMatrix.of_array(roads.distances(), roads.labels), **options)
        problem._roads = roads
        return problem

    def _pairs(self, axis: Axis, pairs: Any, what: str) -> Ints:
        try:
            ends = [city for a, b in pairs for city in (a, b)]
        except (TypeError, ValueError):
            raise InputError(f"{what} must list pairs of cities, not be {pairs!r}") from None
        found = np.array(axis.positions(ends, what), np.int64).reshape(-1, 2)
        if not ends:
            return found
        if (loops := found[:, 0] == found[:, 1]).any():
            raise InputError(f"{what} pairs {ends[2 * int(np.argmax(loops))]!r} with itself")
        return np.unique(found if self._directed else np.sort(found, axis=1), axis=0)

    def _keys(self, pairs: Ints) -> Ints:
        """Returns a number for each pair, which ignores its direction if the distances do."""
        return np.asarray((pairs if self._directed else np.sort(pairs, axis=1)) @ [self.n, 1])

    def _links(self, solution: Ints) -> Ints:
        pairs = np.empty((self.n, 2), np.int64)
        pairs[:, 0], pairs[:-1, 1], pairs[-1, 1] = solution, solution[1:], solution[0]
        return pairs[:-1] if self._route.path else pairs

    def _objective(self, solution: Ints) -> int | float:
        tails, heads = self._links(solution).T
        if not isinstance(self._distances, Points):
            return cast(int | float, self._distances[tails, heads].sum().item())
        total = float(users_distances(self._distances, tails, heads).sum())
        return int(total) if self._distances.rounding != "none" and total < 2**53 else total

    def _is_forbidden(self, pairs: Ints) -> Host:
        listed = np.isin(self._keys(pairs), self._keys(self._route.forbidden))
        return listed | (self._route.missing is not None and self._route.missing[tuple(pairs.T)])

    def _details(self, solution: Ints) -> dict[str, Any]:
        if self._roads is None or self._matrix is None:
            return super()._details(solution)
        names = self.labels or range(self.n)
        legs = self._links(solution).tolist()
        roads = [
            road for a, b in legs for road in self._roads.shortest_path(a, b, self._matrix[a, b])
        ]
        return super()._details(solution) | {"edges": [(names[u], names[v]) for u, v in roads]}

    def _named(self, *cities: Any) -> str:
        return " to ".join(repr(self.labels[at] if self.labels else int(at)) for at in cities)

    def _violations(self, solution: Ints) -> list[str]:
        route = self._route
        found = [
            f"the path {verb} at {self._named(city)}, and not at {self._named(wanted)}"
            for verb, city, wanted in (
                ("starts", solution[0], route.start),
                ("ends", solution[-1], route.end),
            )
            if route.path and wanted is not None and wanted != city
        ]
        if route.constrained:
            links = self._links(solution)
            missed = route.required[~np.isin(self._keys(route.required), self._keys(links))]
            for pairs, rule in (
                (links[self._is_forbidden(links)], "forbidden"),
                (missed, "required"),
            ):
                words = (f"the way from {self._named(*pair)} is {rule}" for pair in pairs)
                found += abridged(words, len(pairs))
        return found

    def _obstacles(self) -> list[str]:
        route = self._route
        if route.missing is None and not len(route.forbidden):
            return []
        both = route.required[self._is_forbidden(route.required)]
        found = [f"the way from {self._named(*pair)} is required and forbidden" for pair in both]
        pairs = (
            route.forbidden
            if self._directed
            else np.vstack([route.forbidden, route.forbidden[:, ::-1]])
        )
        out, into = np.full((2, self.n), self.n - 1)  # These count each city's allowed arcs.
        if route.missing is not None:
            pairs = pairs[~route.missing[tuple(pairs.T)]]
            out -= route.missing.sum(axis=1)
            into -= route.missing.sum(axis=0)
        out -= np.bincount(pairs[:, 0], minlength=self.n)
        into -= np.bincount(pairs[:, 1], minlength=self.n)
        if self._directed:
            cut_off = np.flatnonzero((out + into if route.path else np.minimum(out, into)) < 1)
        else:
            cut_off = np.flatnonzero(out < (1 if route.path or self.n == 2 else 2))
        words = (f"too few ways lead to and from {self._named(city)}" for city in cut_off)
        return found + abridged(words, len(cut_off))

    def _coordinates(self) -> tuple[Host, Host, str] | None:
        if (points := self._points) is None:
            return None
        metric = "great-circle" if points.metric == "tsplib-geo" else str(points.metric)
        return points.coordinates, points.coordinates, metric

    def _data(self) -> tuple[Any, ...]:
        route = self._route
        missing = () if route.missing is None else (np.argwhere(route.missing),)
        forbidden = np.concatenate([*missing, route.forbidden])
        rest = (forbidden, route.required, f"{route.path} {route.start} {route.end}")
        if isinstance(points := self._distances, Points):
            return points.coordinates, f"{points.metric} {points.rounding}", *rest
        return self._matrix, *rest

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> TourFormulation:
        return TourFormulation(
            self._distances, self._points, self._directed, self._route, backend, clock
        )

    def __repr__(self) -> str:
        return f"<TSP {self.name or 'instance'}: {self.n} cities>"
