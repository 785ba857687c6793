"""Items in an order, which may close into a tour."""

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
        """Of each item. The last of a plain order has none."""
        following = np.roll(rows, -1, axis=-1)
        if not self.cyclic:
            following[..., -1] = -1
        return np.take_along_axis(following, np.argsort(rows, axis=-1), axis=-1)

    def distances(self, a: Host, b: Host, sizes: Ints) -> Ints:
        """The links of one order that the other lacks. A tour's links have no direction."""
        if not self.cyclic:
            return super().distances(self._successors(a), self._successors(b), sizes)
        both_ways = np.stack([self._successors(b), self._successors(b[..., ::-1])], axis=-1)
        links = self._successors(a)[:, :, None, :, None]
        return np.asarray((links != both_ways[:, None]).all(axis=-1).sum(axis=-1))

    def halfway(self, row: Ints, guide: Ints, chances: Ints) -> Ints:
        """A run of the row stays, and the other items fill in around it in the guide's order."""
        length = (self.n + 1) // 2
        first = int(chances[0] % (self.n if self.cyclic else self.n - length + 1))
        run = np.roll(row, -first)[:length]
        if not self.cyclic:
            others = guide[~np.isin(guide, run)]
            return np.concatenate([others[:first], run, others[first:]])
        if self._runs_against(row, guide):
            guide = guide[::-1]
        onward = np.roll(guide, -int(np.flatnonzero(guide == run[-1])[0]))
        return np.concatenate([run, onward[~np.isin(onward, run)]])

    def _runs_against(self, row: Ints, guide: Ints) -> bool:
        own = self._successors(row)
        forward, backward = ((own == self._successors(g)).sum() for g in (guide, guide[::-1]))
        return bool(backward > forward)
