"""Distances as the routines take them: whole numbers in a matrix, or made from points at need."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.distances import Points
from gpugrasp.problems.tsp import cities

_RULES = {
    "euclidean": cities.STRAIGHT,
    "cityblock": cities.BLOCKS,
    "chebyshev": cities.LONGEST,
    "tsplib-att": cities.STRAIGHT,
    "great-circle": cities.GLOBE,
    "tsplib-geo": cities.GLOBE,
}
_PLAIN = ("euclidean", "cityblock", "chebyshev")  # whose rounding the routines repeat exactly
_CACHED = 200  # cities, up to which looking a distance up beats computing it
_TABULATED = 2000  # and up to which a matrix is worth its exactness
_FINE = 2.0**40  # units across the points, where distances are not whole


def embedded(points: Points) -> Host:
    if points.metric == "tsplib-geo":
        return Points(points.coordinates, "great-circle", "none").embedded()
    return points.embedded()


def needs_no_matrix(points: Points) -> bool:
    if points.metric not in _RULES or points.coordinates.shape[1] > 3:
        return False
    return len(points) > (_CACHED if points.metric in _PLAIN else _TABULATED)


def worth_triangulating(points: Points) -> bool:
    return points.metric in _RULES and points.coordinates.shape[1] <= 3 and len(points) > _CACHED


def tabulated(points: Points) -> Host:
    matrix = points.matrix()
    whole = points.rounding != "none" and matrix.max() < 2**53
    return matrix.astype(np.int64) if whole else matrix


def along(points: Points, tails: Ints, heads: Ints) -> Host:
    """The user's own distance of each pair, for points that need no matrix."""
    own = points.embedded()
    a, b = own[tails], own[heads]
    if points.metric == "tsplib-geo":
        parts = [points.between(a[k : k + 64], b[k : k + 64]) for k in range(0, len(a), 64)]
        return np.concatenate([np.zeros(0), *map(np.diagonal, parts)])
    steps = np.abs(a - b)
    if points.metric in ("cityblock", "chebyshev"):
        return points.from_lengths((np.sum if points.metric == "cityblock" else np.max)(steps, 1))
    squares = np.square(steps).sum(axis=1)
    return points.from_lengths(np.sqrt(squares / 10 if points.metric == "tsplib-att" else squares))


@dataclass(frozen=True)
class Computed:
    """The twin of `Cities.distance`, for points."""

    points: Host  # [city, 3]
    rule: int
    added: float
    curvature: float
    exact: bool  # whether its distances are the user's own

    @classmethod
    def of(cls, source: Points, order: Ints, longest: float) -> "Computed":
        """No distance will be above `longest`."""
        points = embedded(source)[order]
        points = np.pad(points, ((0, 1), (0, 3 - points.shape[1])), "constant")
        points[-1] = points[0]  # for a made-up city
        rule = _RULES[str(source.metric)]
        across = 2 * float(np.ptp(points, axis=0).sum()) or 1.0
        rounded = source.metric in _PLAIN and source.rounding != "none" and across < longest
        if rounded and (source.rounding != "up" or rule == cities.STRAIGHT):
            rule = cities.STRAIGHT_UP if source.rounding == "up" else rule
            return cls(points, rule, 0.5 * (source.rounding == "nearest"), 0.0, True)
        scale = min(_FINE, longest) / across
        return cls(points * scale, rule, 0.5, scale**-2, False)

    @property
    def top(self) -> int:
        return int(2 * np.ptp(self.points, axis=0).sum()) + 1

    def __call__(self, tails: Ints, heads: Ints) -> Ints:
        dx, dy, dz = (np.abs(axis[tails] - axis[heads]) for axis in self.points.T)
        s = dx * dx + dy * dy + dz * dz
        if self.rule == cities.GLOBE:
            length, s = np.sqrt(s), s * self.curvature
            found = length * (1 + s * (1 / 24 + s * (3 / 640 + s * 5 / 7168)))
        elif self.rule == cities.STRAIGHT_UP:
            found = np.ceil(np.sqrt(s))
        elif self.rule == cities.STRAIGHT:
            found = np.sqrt(s) + self.added
        else:
            blocks = self.rule == cities.BLOCKS
            found = (dx + dy + dz if blocks else np.maximum(np.maximum(dx, dy), dz)) + self.added
        return np.asarray(found.astype(np.int64))
