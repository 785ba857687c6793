"""A place of its own for each item."""

from dataclasses import dataclass
from typing import Any

from gpugrasp.backends.arrays import Ints
from gpugrasp.data.labels import Labels, in_label_order, is_keyed, label_positions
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
        if is_keyed(solution, labels):
            chosen = in_label_order(solution, labels)
            solution = label_positions(chosen, targets or range(self._values))
        return checked_indices(solution, self.n, self._values, distinct=True)


@dataclass(frozen=True)
class Placement(Permutation):
    """A distinct place for each of n items, where there are more places than items."""

    places: int

    @property
    def _values(self) -> int:
        return self.places
