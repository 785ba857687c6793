"""Some of n items. A model's row has a bit for each item."""

from collections.abc import Mapping, Set
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.labels import Labels, label_positions
from gpugrasp.data.matrices import as_array
from gpugrasp.errors import InputError
from gpugrasp.spaces.base import Space, checked_indices
from gpugrasp.spaces.bits import Bits, bit_distances


@dataclass(frozen=True)
class Subset(Space):
    """Some of n items, as sorted indices.

    Parameters
    ----------
    n
        The number of items.
    size
        How many are chosen.
    """

    size: int | None

    _dtype = "int8"
    _values = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.size is not None and self.size > self.n:
            raise InputError(f"size is {self.size}, but there are only {self.n} to choose from")

    def _check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if isinstance(solution, Mapping):
            solution = np.flatnonzero(Bits(self.n)._check(solution, labels, None))
        elif isinstance(solution, Set) or (
            isinstance(solution, list | tuple) and not all(isinstance(v, Real) for v in solution)
        ):
            solution = label_positions(solution, labels)
        values = as_array(solution, "solution")
        # A mask cannot be mistaken for indices once it must repeat a value.
        if values.shape == (self.n,) and (
            values.dtype.kind == "b" or (self.n > 2 and values.max() <= 1)
        ):
            values = np.flatnonzero(Bits(self.n)._check(values, labels, None))
        return np.sort(checked_indices(values, self.size, self.n, distinct=True))

    def _valid(self, rows: Host) -> Host:
        return np.asarray(
            super()._valid(rows) & (self.size is None or rows.sum(axis=1) == self.size)
        )

    def _row(self, solution: Ints) -> Host:
        return np.bincount(solution, minlength=self.n).astype(np.int8)

    def _solution(self, row: Host) -> Ints:
        return np.flatnonzero(row)

    @property
    def _elements(self) -> int:
        return self.n

    def _elements_in(self, rows: Host) -> Ints:
        return np.nonzero(rows)[1]

    def _distances(self, a: Host, b: Host, sizes: Ints) -> Ints:
        return bit_distances(a, b)

    def _by_label(self, solution: Ints, labels: Labels, targets: Labels | None) -> Any:
        return [labels[at] for at in solution.tolist()]
