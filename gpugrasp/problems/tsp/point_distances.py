"""The distances between points: in a matrix where they are few, and else computed on demand."""

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.distances import Points
from gpugrasp.problems.tsp import cities

_METRICS = {
    "euclidean": cities.EUCLIDEAN,
    "cityblock": cities.MANHATTAN,
    "chebyshev": cities.CHEBYSHEV,
    "tsplib-att": cities.EUCLIDEAN,
    "great-circle": cities.GREAT_CIRCLE,
    "tsplib-geo": cities.GREAT_CIRCLE,
}
_EXACT = ("euclidean", "cityblock", "chebyshev")  # The routines can round these as the user does.
_FEW_CITIES = 200  # Up to this many cities, looking a distance up is quicker than computing it.
_TABULATED = 2000  # Up to this many, the other metrics get a matrix, since that is exact.
_RESOLUTION = 2.0**40  # Where distances are not whole, the points span this many units.
_GEO_BLOCK = 64  # TSPLIB's GEO rule compares all pairs, so it gets only this many edges at once.


def embedded(points: Points) -> Host:
    """Returns coordinates in which straight lines rank pairs about as the metric does."""
    metric = "great-circle" if points.metric == "tsplib-geo" else points.metric
    return Points(points.coordinates, metric, "none").embedded()


def worth_triangulating(points: Points) -> bool:
    in_space = points.metric in _METRICS and points.coordinates.shape[1] <= 3
    return in_space and len(points) > _FEW_CITIES


def matrix_if_needed(points: Points) -> Host | None:
    if worth_triangulating(points) and (points.metric in _EXACT or len(points) > _TABULATED):
        return None
    matrix = points.matrix()
    return matrix.astype(np.int64) if points.rounding != "none" and matrix.max() < 2**53 else matrix


def users_distances(points: Points, tails: Ints, heads: Ints) -> Host:
    """Returns the length of each edge by the user's own rule, for points that have no matrix."""
    a, b = points.embedded()[[tails, heads], :]
    if points.metric == "tsplib-geo":
        blocks = (slice(k, k + _GEO_BLOCK) for k in range(0, len(a), _GEO_BLOCK))
        return np.concatenate(
            [np.zeros(0), *(points.between(a[k], b[k]).diagonal() for k in blocks)]
        )
    steps = np.abs(a - b)
    if points.metric in ("cityblock", "chebyshev"):
        return points.from_lengths((np.sum if points.metric == "cityblock" else np.max)(steps, 1))
    squares = np.square(steps).sum(axis=1)
    return points.from_lengths(np.sqrt(squares / 10 if points.metric == "tsplib-att" else squares))


class PointDistances:
    """Integer distances of at most `longest` between the points, which are taken in this `order`.

    It is the twin of `Cities.distance` in array code, and that class describes the attributes.
    `is_exact` says whether the distances are the user's own, and not scaled.
    """

    def __init__(self, source: Points, order: Ints, longest: float) -> None:
        points = embedded(source)[np.append(order, order[0])]  # The last row is for a dummy city.
        extent = 2 * float(np.ptp(points, axis=0).sum()) or 1.0
        roundings = ("nearest", "floor", "up" if source.metric == "euclidean" else None)
        self.is_exact = (
            source.metric in _EXACT and source.rounding in roundings and extent < longest
        )
        rounding = source.rounding if self.is_exact else "nearest"
        scale = 1.0 if self.is_exact else min(_RESOLUTION, longest) / extent
        self.metric = cities.EUCLIDEAN_CEILING if rounding == "up" else _METRICS[str(source.metric)]
        self.points = np.pad(points * scale, ((0, 0), (0, 3 - points.shape[1])))
        self.rounding_offset = 0.5 if rounding == "nearest" else 0.0
        self.curvature = scale**-2

    def between(self, tails: Ints, heads: Ints) -> Ints:
        dx, dy, dz = (np.abs(axis[tails] - axis[heads]) for axis in self.points.T)
        squared = dx * dx + dy * dy + dz * dz
        if self.metric == cities.EUCLIDEAN:
            found = np.sqrt(squared) + self.rounding_offset
        elif self.metric == cities.EUCLIDEAN_CEILING:
            found = np.ceil(np.sqrt(squared))
        elif self.metric == cities.GREAT_CIRCLE:
            s = squared * self.curvature
            found = np.sqrt(squared) * (1 + s * (1 / 24 + s * (3 / 640 + s * 5 / 7168)))
        elif self.metric == cities.MANHATTAN:
            found = dx + dy + dz + self.rounding_offset
        else:
            found = np.maximum(np.maximum(dx, dy), dz) + self.rounding_offset
        return np.asarray(found.astype(np.int64))
