"""The TSP as the strategies see it: a row lists the cities of a closed tour."""

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Workload
from gpugrasp.core.rescored import RescoredFormulation
from gpugrasp.data.distances import Points
from gpugrasp.problems.tsp import TOUR, candidates, tuning
from gpugrasp.problems.tsp.edge_lengths import EdgeLengths, Route
from gpugrasp.problems.tsp.point_distances import embedded, worth_triangulating
from gpugrasp.spaces.base import pairwise_counts
from gpugrasp.spaces.ordering import OrderingSpace


class _TourSpace(OrderingSpace):
    def distances(self, a: Host, b: Host, sizes: Ints) -> Ints:
        """Counts the cities whose neighbours have another sum, which is quicker than by edges."""
        return pairwise_counts(_neighbour_sums(a, sizes), _neighbour_sums(b, sizes), np.not_equal)


def _neighbour_sums(rows: Host, sizes: Ints) -> Host:
    """The rows are [instance, tour, position], and the sums are [instance, tour, city]."""
    found = np.zeros_like(rows)
    for size in set(sizes.tolist()):
        tours = rows[sizes == size, :, :size]
        sums = np.zeros_like(tours)
        np.put_along_axis(sums, tours, np.roll(tours, 1, 2) + np.roll(tours, -1, 2), axis=2)
        found[sizes == size, :, :size] = sums
    return found


class TourFormulation(RescoredFormulation):
    """The general strategies' move reverses the tour from a position up to a given city.

    `distances` is the matrix if there is one, and else the same as `points`.
    """

    kernel = TOUR

    def __init__(
        self,
        distances: Host | Points,
        points: Points | None,
        directed: bool,
        route: Route,
        backend: Backend,
        clock: Clock,
    ) -> None:
        n = len(distances) + route.path
        super().__init__(backend, _TourSpace(n, cyclic=True), n, "reversal")
        self._route = route
        self._order = (
            candidates.spatial_order(embedded(distances))
            if isinstance(distances, Points)
            else np.arange(len(distances))
        )
        self._lengths = lengths = EdgeLengths(distances, self._order, directed, route)
        self.infeasible_from = lengths.infeasible_from
        self.scale = CostScale(lengths.unit, lengths.constant)
        if points is not None and worth_triangulating(points):
            nearest = candidates.among_points(embedded(points)[self._order], clock)
        else:
            assert lengths.matrix is not None
            nearest = candidates.in_matrix(lengths.matrix, directed)
        arguments = lengths.arguments() | candidates.tables(nearest, lengths, route.missing)
        self.add_arguments(**arguments, longest_cycle=min(n, tuning.LONGEST_CYCLE))
        self.tunings = (tuning.approach(n),)
        self.additions = 8  # The construction takes about this many steps.
        self.work = Workload(load=100 * n, addition=200 * n, serial=20_000, delta=n, greedy=n)

    def costs(self, rows: Host) -> Ints:
        return np.asarray(self._lengths.between(rows, np.roll(rows, -1, axis=1)).sum(axis=1))

    def first_row(self) -> Host:
        return np.arange(self.size, dtype=np.int32)

    def moved(self, rows: Host, place: Ints, option: Ints) -> Host:
        first, last = place[:, None], np.argmax(rows == option[:, None], axis=1)[:, None]
        at = np.arange(self.size)
        source = np.where((first <= at) & (at <= last), first + last - at, at)
        return np.take_along_axis(rows, source, axis=1)

    def approaching(self, rows: Host, guides: Host) -> Host:
        """Marks the move that gives the first differing position the guide's city."""
        marks = np.zeros((len(rows), self.size, self.options), bool)
        each, first = np.arange(len(rows)), np.argmax(rows != guides, axis=1)
        marks[each, first, guides[each, first]] = True
        return marks

    def decode(self, row: Host) -> Ints:
        """Turns the tour to its first city, and gives a symmetric tour a standard direction."""
        route, dummy = self._route, self._lengths.dummy
        tour = np.append(self._order, dummy)[row]
        first = int(np.argmax(tour == (dummy if route.path else route.start or 0)))
        tour = np.concatenate([tour[first:], tour[:first]])
        if not self._lengths.directed and len(tour) > 2:
            backward = tour[1] > tour[-1]
            if route.path and (route.start, route.end) != (None, None):
                backward = tour[-1] == route.start or tour[1] == route.end
            tour[1:] = tour[:0:-1].copy() if backward else tour[1:]
        return tour[int(route.path) :]

    def encode(self, solution: Ints) -> Host:
        closed = np.append(solution, self._lengths.dummy) if self._route.path else solution
        return self._lengths.rank[closed].astype(np.int32)
