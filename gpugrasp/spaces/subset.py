"""The space of subsets of n items. A row has a bit for each item."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data import frames
from gpugrasp.data.labels import LabelList, Labels, label_positions
from gpugrasp.data.matrices import as_array
from gpugrasp.errors import InputError, warn
from gpugrasp.spaces.base import Space, checked_indices
from gpugrasp.spaces.bits import BitSpace, bit_distances


@dataclass(frozen=True)
class SubsetSpace(Space):
    size: int | None  # With None, any number of items may be chosen.

    dtype = "int8"
    values = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.size is not None and self.size > self.n:
            raise InputError(f"size is {self.size}, but there are only {self.n} to choose from")

    def check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if frames.is_series(solution):
            is_mask = solution.dtype == bool or (
                len(solution) == self.n > 2 and solution.isin([0, 1]).all()
            )
            solution = solution if is_mask else solution.tolist()
        if isinstance(solution, Mapping) or frames.is_series(solution):
            solution = np.flatnonzero(BitSpace(self.n).check(solution, labels, None))
        elif self._names_labels(solution, labels):
            solution = label_positions(solution, labels)
        values = as_array(solution, "solution")
        # A mask cannot be mistaken for indices once it must repeat a value.
        if values.shape == (self.n,) and (
            values.dtype.kind == "b" or (self.n > 2 and values.max() <= 1)
        ):
            values = np.flatnonzero(BitSpace(self.n).check(values, labels, None))
        return np.sort(checked_indices(values, self.size, self.n, distinct=True))

    def _names_labels(self, solution: Any, labels: Labels) -> bool:
        """Tells whether it lists labels. Numbers count as indices wherever they can be."""
        if isinstance(solution, Set | LabelList):
            return True
        if not isinstance(solution, list | tuple) or not solution:
            return False
        if not all(isinstance(item, Real) for item in solution):
            return True
        if isinstance(labels, range) or not set(solution) <= set(labels):
            return False
        if not all(item in range(self.n) for item in solution):
            return True
        distinct = len(set(solution)) == len(solution)
        if distinct and set(label_positions(solution, labels)) != set(solution):
            warn("the solution's numbers are taken as indices; pass a set if they are labels")
        return False

    def valid(self, rows: Host) -> Host:
        return np.asarray(
            super().valid(rows) & (self.size is None or rows.sum(axis=1) == self.size)
        )

    def halfway(self, row: Ints, guide: Ints, randoms: Ints) -> Ints:
        row = row.copy()
        for ends in (np.flatnonzero(row > guide), np.flatnonzero(row < guide)):
            row[ends[np.argsort(randoms[ends], kind="stable")[: len(ends) // 2]]] ^= 1
        return row

    def row(self, solution: Ints) -> Host:
        return np.bincount(solution, minlength=self.n).astype(np.int8)

    def solution(self, row: Host) -> Ints:
        return np.flatnonzero(row)

    @property
    def elements(self) -> int:
        return self.n

    def elements_in(self, rows: Host) -> Ints:
        return np.nonzero(rows)[1]

    def distances(self, a: Host, b: Host, sizes: Ints) -> Ints:
        return bit_distances(a, b)

    def by_label(self, solution: Ints, labels: Labels, targets: Labels | None) -> Any:
        return LabelList(labels[at] for at in solution.tolist())
