"""The two diversity problems, as the user states them."""

from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, Self

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.errors import InputError, check_integer
from gpugrasp.problems import inputs
from gpugrasp.problems.distances import Points
from gpugrasp.problems.diversity.maxmin import MaxMinModel
from gpugrasp.problems.diversity.maxsum import MaxSumModel
from gpugrasp.problems.kinds import Subset
from gpugrasp.problems.matrices import numbers, widened
from gpugrasp.problems.protocol import Model, Problem

_ROUNDING_NOISE = 1e-6  # by which d[i, j] and d[j, i] may differ, relative to the largest


class Diversity(Problem):
    _least_size: ClassVar[int]
    _points: Points | None = None

    def __init__(
        self,
        distances: Any,
        size: int,
        *,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        self.name, self.sense = name, "maximize"
        check_integer("size", 0 if size is None else size, self._least_size)
        values, found = inputs.square_table(distances, "distances")
        self._distances = _symmetric(numbers(values, "distances", 2))
        self.n, self._size = len(self._distances), int(size)
        self._shape = Subset(self.n, size)
        self.labels = inputs.labels_of(labels, found, self.n)

    @classmethod
    def from_points(
        cls,
        points: Any,
        size: int,
        *,
        metric: str = "euclidean",
        distance_rounding: str = "none",
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> Self:
        """A row of coordinates for each item. The metrics are those of `PMedian.from_points`."""
        made, found = Points.of(points, metric, distance_rounding, "points")
        problem = cls(made.matrix(), size, labels=found if labels is None else labels, name=name)
        problem._points = made
        return problem

    def _coordinates(self) -> tuple[Host, Host, str] | None:
        points = self._points
        return None if points is None else (points.coordinates, points.coordinates, points.metric)

    def _pairs(self, solution: Ints) -> Host:
        first, second = np.triu_indices(len(solution), 1)
        return widened(self._distances[solution[first], solution[second]])

    def _data(self) -> tuple[Any, ...]:
        return self._distances, self._size

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name or 'instance'}: {self._size} of {self.n} items>"


class MaxSumDiversity(Diversity):
    """Choose `size` items, to maximise the sum of the distances between them, each pair once.

    `distances` is symmetric or triangular. Its diagonal is ignored.
    """

    kind, _least_size = "maxsum-diversity", 1

    def _objective(self, solution: Ints) -> int | float:
        total: int | float = self._pairs(solution).sum().item()
        return total

    def _formulate(self, backend: Backend, clock: Clock, presolve: bool) -> Model:
        return MaxSumModel(self._distances, self._size, backend)


class MaxMinDiversity(Diversity):
    """Choose `size` items, to maximise the least distance between two of them.

    `distances` is symmetric or triangular. Its diagonal is ignored.
    """

    kind, _least_size = "maxmin-diversity", 2

    def _objective(self, solution: Ints) -> int | float:
        least: int | float = self._pairs(solution).min().item()
        return least

    def _formulate(self, backend: Backend, clock: Clock, presolve: bool) -> Model:
        return MaxMinModel(self._distances, self._size, backend)


def _symmetric(matrix: Host) -> Host:
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"distances must be square and not empty, but has shape {matrix.shape}")
    np.fill_diagonal(matrix, 0)
    if (matrix == matrix.T).all():
        return matrix
    upper, lower = np.triu(matrix), np.tril(matrix).T
    if upper.any() and lower.any():
        gaps = np.abs(widened(upper) - lower)
        if gaps.max() > _ROUNDING_NOISE * np.abs(matrix).max() * (matrix.dtype.kind == "f"):
            i, j = np.unravel_index(gaps.argmax(), gaps.shape)
            raise InputError(
                f"distances must be symmetric or triangular, but [{i}, {j}] is {matrix[i, j]} "
                f"and [{j}, {i}] is {matrix[j, i]}"
            )
    half = upper if upper.any() else lower
    return np.ascontiguousarray(half + half.T)
