"""The two diversity problems, as the user states them."""

from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, Self, cast

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem
from gpugrasp.data import frames, inputs, symmetry
from gpugrasp.data.axes import Axis
from gpugrasp.data.distances import Metric, Points, Rounding
from gpugrasp.data.matrices import numbers, widened
from gpugrasp.errors import InputError, check_integer
from gpugrasp.problems.diversity.core import MOST_POINTS, Geometry, on_core
from gpugrasp.problems.diversity.maxmin import MaxMinFormulation
from gpugrasp.problems.diversity.maxsum import MaxSumFormulation
from gpugrasp.spaces.subset import SubsetSpace

# d[i, j] and d[j, i] may differ by this fraction of the largest distance.
_ROUNDING_NOISE = 1e-6


class Diversity(Problem):
    _least_size: ClassVar[int]
    _points: Points | None = None
    _distances: Any = None  # This stays None if there are too many points for a matrix.

    def __init__(
        self,
        distances: Any,
        size: int,
        *,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        values, found = frames.split_square(distances, "distances")
        values = inputs.uncondensed(inputs.dense(values, "distances"), "distances")
        self._distances = _symmetric(
            numbers(inputs.zero_diagonal(values, "distances"), "distances", 2)
        )
        self._set_up(Axis.of(len(self._distances), labels, found), size, name)

    def _set_up(self, items: Axis, size: int, name: str | None) -> None:
        check_integer("size", 0 if size is None else size, self._least_size)
        self.name = name
        self.sense = "maximize"
        self.n = items.n
        self._size = int(size)
        self._space = SubsetSpace(items.n, size)
        self.labels = items.labels

    @classmethod
    def from_points(
        cls,
        points: Any,
        size: int,
        *,
        metric: Metric = "euclidean",
        distance_rounding: Rounding = "none",
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> Self:
        """An instance whose distances are those between points.

        Parameters
        ----------
        points
            A row of coordinates for each item.
        size
            How many items to choose.
        metric
            As for `PMedian.from_points`.
        distance_rounding
            Whether distances stay as they are, or are rounded to whole numbers.
        labels
            Names for the items.
        name
            What results call this instance.
        """
        cloud, found = Points.of(points, metric, distance_rounding, "points")
        items = Axis.of(len(cloud), labels, found)
        if len(cloud) <= MOST_POINTS or not cloud.has_box_bound:
            problem = cls(cloud.matrix(), size, labels=items.labels, name=name)
        else:
            problem = cls.__new__(cls)
            problem._set_up(items, size, name)
        problem._points = cloud
        return problem

    def _coordinates(self) -> tuple[Host, Host, str] | None:
        points = self._points
        return (
            None if points is None else (points.coordinates, points.coordinates, str(points.metric))
        )

    def _pairs(self, solution: Ints) -> Host:
        first, second = np.triu_indices(len(solution), 1)
        if self._points and self._distances is None:
            chosen = self._points.embedded()[solution]
            pairs = self._points.between(chosen, chosen)[first, second]
            return pairs if self._points.rounding == "none" else pairs.astype(np.int64)
        return widened(self._distances[solution[first], solution[second]])

    def _data(self) -> tuple[Any, ...]:
        if (points := self._points) and self._distances is None:
            return points.coordinates, f"{points.metric} {points.rounding}", self._size
        return self._distances, self._size

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> Formulation:
        by_sum = isinstance(self, MaxSumDiversity)
        if self._points and self._distances is None:
            geometry = Geometry(self._points, self._size, by_sum)
            return on_core(geometry, geometry.core([], 0), backend)
        kind = MaxSumFormulation if by_sum else MaxMinFormulation
        return kind(self._distances, self._size, backend)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name or 'instance'}: {self._size} of {self.n} items>"


class MaxSumDiversity(Diversity):
    """Choose `size` items, to maximise the sum of the distances between them, each pair once.

    Parameters
    ----------
    distances
        A symmetric or triangular matrix, whose diagonal is ignored, or the vector from `pdist`.
    size
        How many items to choose.
    labels
        Names for the items.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(MaxSumDiversity.from_points([[0], [1], [5]], 2)).solution.tolist()
    [0, 2]
    """

    kind = "maxsum-diversity"
    _least_size = 1

    def _objective(self, solution: Ints) -> int | float:
        return cast(int | float, self._pairs(solution).sum().item())


class MaxMinDiversity(Diversity):
    """Choose `size` items, to maximise the least distance between two of them.

    Parameters
    ----------
    distances
        A symmetric or triangular matrix, whose diagonal is ignored, or the vector from `pdist`.
    size
        How many items to choose.
    labels
        Names for the items.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(MaxMinDiversity.from_points([[0], [1], [4], [9]], 3)).solution.tolist()
    [0, 2, 3]
    """

    kind = "maxmin-diversity"
    _least_size = 2

    def _objective(self, solution: Ints) -> int | float:
        return cast(int | float, self._pairs(solution).min().item())


def _symmetric(matrix: Host) -> Host:
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"distances must be square and not empty, but has shape {matrix.shape}")
    np.fill_diagonal(matrix, 0)
    if (matrix == matrix.T).all():
        return matrix
    upper = np.triu(matrix)
    lower = np.tril(matrix).T
    if upper.any() and lower.any():
        gaps = np.abs(widened(upper) - lower)
        slight = gaps.max() <= _ROUNDING_NOISE * np.abs(matrix).max() * (matrix.dtype.kind == "f")
        if not slight and not symmetry.is_symmetric(matrix):
            i, j = np.unravel_index(gaps.argmax(), gaps.shape)
            raise InputError(
                f"distances must be symmetric or triangular, but [{i}, {j}] is {matrix[i, j]} "
                f"and [{j}, {i}] is {matrix[j, i]}"
            )
    half = upper if upper.any() else lower
    return np.ascontiguousarray(half + half.T)
