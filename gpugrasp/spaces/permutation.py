"""A place of its own for each item."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gpugrasp.backends.arrays import Ints
from gpugrasp.data.labels import Labels, in_label_order, label_positions
from gpugrasp.spaces.base import Space, checked_indices


@dataclass(frozen=True)
class Permutation(Space):
    """A distinct place, from 0 to n - 1, for each item.

    Parameters
    ----------
    n
        The number of items, and of places.
    """

    _distinct = True

    @property
    def _values(self) -> int:
        return self.n

    def _check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if isinstance(solution, Mapping):
            solution = label_positions(in_label_order(solution, labels), targets or range(self.n))
        return checked_indices(solution, self.n, self.n, distinct=True)
