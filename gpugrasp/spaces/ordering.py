"""The space of orders of items, which may close into tours."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.labels import LabelList, Labels, label_positions
from gpugrasp.spaces.base import checked_indices
from gpugrasp.spaces.permutation import PermutationSpace


@dataclass(frozen=True)
class OrderingSpace(PermutationSpace):
    cyclic: bool = False  # In a tour, it makes no difference which item comes first.

    def check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if isinstance(solution, LabelList) or (
            isinstance(solution, list | tuple) and not all(isinstance(v, Real) for v in solution)
        ):
            solution = label_positions(solution, labels)
        return checked_indices(solution, self.n, self.n, distinct=True)

    def by_label(self, solution: Ints, labels: Labels, targets: Labels | None) -> Any:
        return LabelList(labels[item] for item in solution.tolist())

    def _successors(self, rows: Host) -> Host:
        """Returns the item after each item. The last of an order that is no tour gets -1."""
        following = np.roll(rows, -1, axis=-1)
        if not self.cyclic:
            following[..., -1] = -1
        return np.take_along_axis(following, np.argsort(rows, axis=-1), axis=-1)

    def distances(self, a: Host, b: Host, sizes: Ints) -> Ints:
        """Counts the links of one order that the other lacks. A tour's links have no direction."""
        if not self.cyclic:
            return super().distances(self._successors(a), self._successors(b), sizes)
        both_ways = np.stack([self._successors(b), self._successors(b[..., ::-1])], axis=-1)
        links = self._successors(a)[:, :, None, :, None]
        return np.asarray((links != both_ways[:, None]).all(axis=-1).sum(axis=-1))

    def halfway(self, row: Ints, guide: Ints, randoms: Ints) -> Ints:
        """Keeps a run of the row, and fills in the others as order crossover does (Davis, 1985)."""
        length = (self.n + 1) // 2
        first = int(randoms[0] % (self.n if self.cyclic else self.n - length + 1))
        run = np.roll(row, -first)[:length]
        if not self.cyclic:
            others = guide[~np.isin(guide, run)]
            return np.concatenate([others[:first], run, others[first:]])
        own = self._successors(row)
        if (own == self._successors(guide[::-1])).sum() > (own == self._successors(guide)).sum():
            guide = guide[::-1]
        onward = np.roll(guide, -int(np.flatnonzero(guide == run[-1])[0]))
        return np.concatenate([run, onward[~np.isin(onward, run)]])
