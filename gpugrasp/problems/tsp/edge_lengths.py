"""Turns distances and side constraints into the integer edge lengths of a closed tour.

An open path gets a dummy city, which is last, and which is no distance from any other. A forbidden
edge gets a penalty, and a required edge an equal bonus. That outweighs the length of any tour.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, LIMIT, Host, Ints
from gpugrasp.data.distances import Points
from gpugrasp.data.fixed_point import fit, lower_big_m
from gpugrasp.data.matrices import largest
from gpugrasp.problems.tsp import cities
from gpugrasp.problems.tsp.point_distances import PointDistances


@dataclass(frozen=True)
class Route:
    """The side constraints. Pairs are [count, 2], and have a direction if the distances do."""

    forbidden: Ints
    required: Ints
    path: bool
    start: int | None
    end: int | None
    missing: Host | None  # It marks the pairs that a matrix forbids, which may be most of them.

    @property
    def constrained(self) -> bool:
        return self.missing is not None or len(self.forbidden) + len(self.required) > 0


class EdgeLengths:
    """The lengths, in a `matrix` or else from points. Here city k is the user's city `order[k]`.

    `rank` is the inverse of `order`, and covers the dummy city too. The pairs in `forbidden` and
    `required` are in that numbering, and the latter include those that fix a path's ends. A tour's
    objective is `unit * (length + constant)`, unless the unit is a float.
    """

    infeasible_from = BLOCKED
    matrix: Host | None = None
    constant = 0

    def __init__(self, distances: Host | Points, order: Ints, directed: bool, route: Route) -> None:
        self.dummy = len(order)
        self.n = len(order) + route.path
        self.directed = directed
        self.rank = np.append(np.argsort(order), self.dummy)
        ends = [(self.dummy, route.start), (route.end, self.dummy)] if route.path else []
        fixed_ends = np.array([pair for pair in ends if None not in pair], np.int64).reshape(-1, 2)
        self.required = self.rank[np.concatenate([route.required, fixed_ends])]
        self.forbidden = self.rank[route.forbidden]
        longest = LIMIT / (8 * self.n * (self.n + 1 if route.constrained or len(fixed_ends) else 1))
        if isinstance(distances, Points):
            self._points = PointDistances(distances, order, longest)
            self.unit: int | float = 1 if self._points.is_exact else 0.0
            bound = int(2 * np.ptp(self._points.points, axis=0).sum()) + 1
        else:
            self.matrix = self._integer_matrix(distances, longest)
            bound = int(largest(self.matrix))
        self.penalty = 4 * self.n * bound + 2
        self._penalise(route.missing)

    def _integer_matrix(self, matrix: Host, longest: float) -> Ints:
        """Also reduces the rows and columns of a directed matrix, which ranks candidates better."""
        if not self.directed and matrix.dtype.kind == "f":
            matrix = np.minimum(matrix, matrix.T)  # The two may differ by rounding.
        lowered = lower_big_m(matrix, len(matrix))
        fixed = fit(lowered, "distances", [largest(lowered) / longest])
        self.unit = fixed.unit if lowered is matrix else 0.0
        integers = np.zeros((self.n, self.n), np.int64)
        integers[: self.dummy, : self.dummy] = fixed.integers(lowered)
        if self.directed:
            off_diagonal = ~np.eye(self.n, dtype=bool)
            for axis in (1, 0):
                least = integers.min(axis=axis, where=off_diagonal, initial=LIMIT, keepdims=True)
                integers -= least * off_diagonal
                self.constant += int(least.sum())
        return integers

    def _penalise(self, missing: Host | None) -> None:
        """Changes the matrix, or else lists the exceptions under the keys `tail * n + head`."""
        forbidden, required = self.forbidden, self.required
        if missing is not None:  # No pair gets the penalty twice.
            forbidden = forbidden[~missing[tuple(forbidden.T)]]
        pairs = np.concatenate([forbidden, required])
        changes = self.penalty * np.repeat([1, -1], [len(forbidden), len(required)])
        if not self.directed:
            pairs, changes = np.concatenate([pairs, pairs[:, ::-1]]), np.tile(changes, 2)
        keys, first = np.unique(pairs @ [self.n, 1], return_index=True)
        self._exception_keys, self._exceptions = keys[:0], changes[:0]
        lengths = self.between(*np.divmod(keys, self.n)) + changes[first]
        if self.matrix is None:
            self._exception_keys, self._exceptions = keys, lengths
        else:
            self.matrix.ravel()[keys] = lengths
            if missing is not None:
                real = self.matrix[: self.dummy, : self.dummy]
                np.add(real, self.penalty, out=real, where=missing)
        # A feasible tour earns every bonus. A symmetric tour of two cities takes its edge twice.
        bonuses = 2 * bool(len(required)) if self.n == 2 and not self.directed else len(required)
        self.constant += self.penalty * bonuses
        if len(pairs) or missing is not None:
            self.infeasible_from = self.penalty // 2 - self.penalty * bonuses

    def between(self, tails: Ints, heads: Ints) -> Ints:
        if self.matrix is not None:
            return np.asarray(self.matrix[tails, heads])
        found = np.where(
            np.maximum(tails, heads) < self.dummy, self._points.between(tails, heads), 0
        )
        if len(self._exception_keys):
            keys = tails.astype(np.int64) * self.n + heads
            at = np.searchsorted(self._exception_keys, keys) % len(self._exception_keys)
            found = np.where(self._exception_keys[at] == keys, self._exceptions[at], found)
        return found

    def arguments(self) -> dict[str, Any]:
        """Returns what `Cities` needs for the same lengths. What it will not read is empty."""
        n, keys = self.n, self._exception_keys
        points = self._points if self.matrix is None else None
        return {
            "n": n,
            "directed": self.directed,
            "metric": points.metric if points else cities.MATRIX,
            "matrix": np.zeros(0, np.int64) if points else self.matrix,
            "points": points.points if points else np.zeros(0),
            "rounding_offset": points.rounding_offset if points else 0.0,
            "curvature": points.curvature if points else 0.0,
            "has_exceptions": self.dummy < n or len(keys) > 0,
            "exceptions_offsets": np.searchsorted(keys, np.arange(n + 1) * n).astype(np.int32),
            "exceptions_columns": (keys % n).astype(np.int32),
            "exceptions_values": self._exceptions,
            "dummy": self.dummy,
        }
