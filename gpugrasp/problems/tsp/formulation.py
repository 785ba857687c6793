"""Closed tours. A path is closed by a made-up city, and side constraints become lengths."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, LIMIT, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Workload
from gpugrasp.core.rescored import RescoredFormulation
from gpugrasp.data.distances import Points
from gpugrasp.data.fixed_point import fit, lower_big_m
from gpugrasp.data.matrices import largest
from gpugrasp.problems.tsp import TOUR, candidates, cities, lengths, tuning
from gpugrasp.spaces.base import pairwise_counts
from gpugrasp.spaces.ordering import OrderingSpace


@dataclass(frozen=True)
class Route:
    """What a tour must keep to. Pairs are [count, 2], and have a direction if distances do."""

    forbidden: Ints
    required: Ints
    path: bool
    start: int | None
    end: int | None
    missing: Host | None = None  # marks the pairs that a matrix forbids, which may be most of them

    @property
    def constrained(self) -> bool:
        return self.missing is not None or len(self.forbidden) + len(self.required) > 0


@dataclass(frozen=True)
class _Cycle(OrderingSpace):
    def distances(self, a: Host, b: Host, sizes: Ints) -> Ints:
        """The cities whose neighbours have another sum, which is quicker to count than links."""
        return pairwise_counts(_neighbours(a, sizes), _neighbours(b, sizes), np.not_equal)


def _neighbours(rows: Host, sizes: Ints) -> Host:
    found = np.zeros_like(rows)
    for size in set(sizes.tolist()):
        tours = rows[sizes == size, :, :size]
        sums = np.zeros_like(tours)
        np.put_along_axis(sums, tours, np.roll(tours, 1, 2) + np.roll(tours, -1, 2), axis=2)
        found[sizes == size, :, :size] = sums
    return found


def _required_pairs(route: Route, dummy: int) -> Ints:
    ends = [(dummy, route.start), (route.end, dummy)] if route.path else []
    given = np.array([pair for pair in ends if None not in pair], np.int64).reshape(-1, 2)
    return np.concatenate([route.required, given])


class EdgeLengths:
    """The whole length of each edge, with a penalty if it is forbidden or a bonus if required."""

    infeasible_from = BLOCKED

    def __init__(
        self,
        matrix: Host | None,
        points: Points | None,
        order: Ints,
        directed: bool,
        route: Route,
        forbidden: Ints,
        required: Ints,
    ) -> None:
        """Cities are numbered by their places in `order`, in the pairs too."""
        self._real = len(order)
        self.size = n = len(order) + route.path
        self._route = route
        self._directed = directed
        constrained = route.constrained or len(required) > 0
        longest = LIMIT / (8 * n * (n + 1 if constrained else 1))

        self.matrix: Host | None = None
        self.constant = 0
        if matrix is None:
            assert points is not None
            self._computed = lengths.Computed.of(points, order, longest)
            self.unit: int | float = 1 if self._computed.exact else 0.0
            top = self._computed.top
        else:
            self.matrix = self._whole(matrix, longest)
            top = int(largest(self.matrix))
        self._penalise(forbidden, required, 4 * n * top + 2)

    def _whole(self, matrix: Host, longest: float) -> Ints:
        """In a directed tour, what every way out of a city or into it costs is taken off, which
        ranks the candidates far better."""
        if not self._directed and matrix.dtype.kind == "f":
            matrix = np.minimum(matrix, matrix.T)  # The two may differ by rounding.
        lowered = lower_big_m(matrix, len(matrix))
        fixed = fit(lowered, "distances", [largest(lowered) / longest])
        self.unit = fixed.unit if lowered is matrix else 0.0
        whole = np.zeros((self.size, self.size), np.int64)
        whole[: self._real, : self._real] = fixed.integers(lowered)
        if self._directed:
            others = ~np.eye(self.size, dtype=bool)
            for axis in (1, 0):
                least = whole.min(axis=axis, where=others, initial=LIMIT, keepdims=True)
                whole -= least * others
                self.constant += int(least.sum())
        return whole

    def _penalise(self, forbidden: Ints, required: Ints, penalty: int) -> None:
        """A required pair is shorter by the penalty, so costs count from the sum of those."""
        n = self.size
        self.penalty = penalty
        missing = self._route.missing
        if missing is not None:
            forbidden = forbidden[~missing[tuple(forbidden.T)]]
        pairs = np.concatenate([forbidden, required])
        changes = penalty * np.repeat([1, -1], [len(forbidden), len(required)])
        if not self._directed:
            pairs, changes = np.concatenate([pairs, pairs[:, ::-1]]), np.tile(changes, 2)
        keys, first = np.unique(pairs[:, 0] * n + pairs[:, 1], return_index=True)
        self._odd_keys = keys[:0]
        self._odd_lengths = self.between(*np.divmod(keys, n)) + changes[first]
        if self.matrix is None:
            self._odd_keys = keys
        else:
            self.matrix.ravel()[keys] = self._odd_lengths
            if missing is not None:
                real = self.matrix[: self._real, : self._real]
                np.add(real, penalty, out=real, where=missing)
        # Between two cities, a symmetric tour takes the same edge there and back.
        count = 2 * bool(len(required)) if n == 2 and not self._directed else len(required)
        self.constant += penalty * count
        if len(pairs) or missing is not None:
            self.infeasible_from = penalty // 2 - penalty * count

    def between(self, tails: Ints, heads: Ints) -> Ints:
        if self.matrix is not None:
            return np.asarray(self.matrix[tails, heads])
        found = np.where(np.maximum(tails, heads) < self._real, self._computed(tails, heads), 0)
        if len(self._odd_keys):
            keys = tails.astype(np.int64) * self.size + heads
            at = np.searchsorted(self._odd_keys, keys) % len(self._odd_keys)
            found = np.where(self._odd_keys[at] == keys, self._odd_lengths[at], found)
        return found

    def arguments(self) -> dict[str, Any]:
        """Returns what the routines need to work out the same lengths."""
        n = self.size
        shared = {
            "n": n,
            "directed": self._directed,
            "irregular": self._route.path or len(self._odd_keys) > 0,
            "made_up": self._real,
            "odd_offsets": np.searchsorted(self._odd_keys, np.arange(n + 1) * n).astype(np.int32),
            "odd_cities": (self._odd_keys % n).astype(np.int32),
            "odd_lengths": self._odd_lengths[: len(self._odd_keys)],
        }
        if self.matrix is not None:
            unused = {"points": np.zeros(1), "terms": np.zeros(2)}
            return shared | {"rule": cities.MATRIX, "matrix": self.matrix, **unused}
        rule = self._computed
        computed = {"points": rule.points, "terms": np.array([rule.added, rule.curvature])}
        return shared | {"rule": rule.rule, "matrix": np.zeros(1, np.int64), **computed}


class TourFormulation(RescoredFormulation):
    """A general move reverses the tour from a place up to where some city stands."""

    kernel = TOUR

    def __init__(
        self,
        matrix: Host | None,
        points: Points | None,
        directed: bool,
        route: Route,
        backend: Backend,
        clock: Clock,
    ) -> None:
        self._real = real = len(points if matrix is None else matrix)  # type: ignore[arg-type]
        n = real + route.path
        super().__init__(backend, _Cycle(n, cyclic=True), n, "reversal")
        self._route = route
        self._directed = directed
        spatial = points is not None and lengths.worth_triangulating(points)
        self._order = np.arange(real)
        if points is not None and matrix is None:
            self._order = candidates.spatial_order(lengths.embedded(points))
        self._rank = np.append(np.argsort(self._order), real)
        forbidden, required = self._rank[route.forbidden], self._rank[_required_pairs(route, real)]
        self._lengths = edges = EdgeLengths(
            matrix, points, self._order, directed, route, forbidden, required
        )
        self.infeasible_from = edges.infeasible_from
        self.scale = CostScale(edges.unit, edges.constant)

        if spatial:
            assert points is not None
            tails, heads = candidates.among_points(lengths.embedded(points)[self._order], clock)
        else:
            assert self._lengths.matrix is not None
            tails, heads = candidates.in_matrix(self._lengths.matrix, directed)
        tails, heads = np.append(tails, required[:, 0]), np.append(heads, required[:, 1])
        if route.path:
            tails, heads = np.append(tails, np.arange(real)), np.append(heads, [real] * real)
        tails, heads = candidates.distinct(n, tails, heads, directed)
        distant = self._distant_candidates(forbidden, tails * n + heads)
        tails, heads = np.append(tails, distant[0]), np.append(heads, distant[1])
        exempt = np.arange(len(tails)) >= len(tails) - len(distant[0])
        self.offer(
            **candidates.lists(
                n, tails, heads, self._lengths.between(tails, heads), directed, exempt
            )
        )
        self.offer(**edges.arguments())
        self.tunings = (tuning.approach(n, directed),)
        self.additions = 8
        self.work = Workload(load=100 * n, addition=200 * n, serial=20_000, delta=n, greedy=n)

    def _distant_candidates(self, forbidden: Ints, known: Ints) -> tuple[Ints, Ints]:
        """Cities that must not follow each other may all have the same few nearest cities.

        Those cannot separate them all, so each also gets candidates that lie further away.
        """
        restricted = np.unique(forbidden)
        if self._route.missing is not None:
            restricted = np.union1d(restricted, np.flatnonzero(self._route.missing.any(axis=1)))
        if not len(restricted):
            return known[:0], known[:0]
        if self._lengths.matrix is None:
            tails, heads = candidates.distant_in_order(restricted, self._real)
        else:
            tails, heads = candidates.distant_in_matrix(
                restricted, self._lengths.matrix, self._lengths.penalty
            )
        tails, heads = candidates.distinct(self.size, tails, heads, self._directed)
        keys = tails * self.size + heads
        new = known[np.searchsorted(known, keys) % len(known)] != keys
        return tails[new], heads[new]

    def costs(self, rows: Host) -> Ints:
        return np.asarray(self._lengths.between(rows, np.roll(rows, -1, axis=1)).sum(axis=1))

    def first_row(self) -> Host:
        return np.arange(self.size, dtype=np.int32)

    def moved(self, rows: Host, place: Ints, option: Ints) -> Host:
        first = place[:, None]
        last = np.argmax(rows == option[:, None], axis=1)[:, None]
        at = np.arange(self.size)
        source = np.where((first <= at) & (at <= last), first + last - at, at)
        return np.take_along_axis(rows, source, axis=1)

    def approaching(self, rows: Host, guides: Host) -> Host:
        """The first place that differs gets the guide's city, which spoils none before it."""
        marks = np.zeros((len(rows), self.size, self.options), bool)
        each, first = np.arange(len(rows)), np.argmax(rows != guides, axis=1)
        marks[each, first, guides[each, first]] = True
        return marks

    def decode(self, row: Host) -> Ints:
        route = self._route
        tour = np.append(self._order, self._real)[row]
        first = int(np.argmax(tour == (self._real if route.path else route.start or 0)))
        tour = np.concatenate([tour[first:], tour[:first]])
        if not self._directed and len(tour) > 2:
            backward = tour[1] > tour[-1]
            if route.path and (route.start, route.end) != (None, None):
                backward = tour[-1] == route.start or tour[1] == route.end
            tour[1:] = tour[:0:-1].copy() if backward else tour[1:]
        return tour[int(route.path) :]

    def encode(self, solution: Ints) -> Host:
        closed = np.append(solution, self._real) if self._route.path else solution
        return self._rank[closed].astype(np.int32)
