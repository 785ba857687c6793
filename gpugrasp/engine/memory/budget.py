"""Decides whether relinking within a batch still pays. The rules are our own.

Costs are [instances, rows], and `paying` marks the instances that go on.
"""

import copy

import numpy as np

from gpugrasp.backends.arrays import Host, Ints

_REWARD = 3  # `RelinkBudget` explains this factor.


class RelinkBudget:
    """Lets a batch earn its relinkings.

    On some instances longer searches are the better use of time, and on others relinking gains far
    more than any search. So the first `patience` relinkings are free. The batch earns `_REWARD`
    times as many whenever its best cost falls by its first spread, which is the difference between
    its median and its best. It stops early after `patience` relinkings with no improvement.
    """

    def __init__(self, cost: Ints, patience: int) -> None:
        self._patience = patience
        self._first = self._best = cost.min(axis=1)
        self._spread = np.maximum(np.sort(cost, axis=1)[:, cost.shape[1] // 2] - self._best, 1)
        self._improved_at = np.zeros(len(cost), np.int64)
        self.paying: Host = np.ones(len(cost), bool)

    def update(self, cost: Ints, done: int) -> None:
        least = cost.min(axis=1)
        self._improved_at = np.where(least < self._best, done, self._improved_at)
        self._best = np.minimum(self._best, least)
        earned = self._patience * (1 + _REWARD * ((self._first - self._best) / self._spread))
        self.paying &= (done < earned) & (done < self._improved_at + self._patience)

    def select(self, keep: Host) -> "RelinkBudget":
        part = copy.copy(self)
        vars(part).update({k: v[keep] for k, v in vars(self).items() if isinstance(v, np.ndarray)})
        return part


class Convergence(RelinkBudget):
    """Lets an evolving batch go on until its rows cost the same, or none improves any more."""

    def __init__(self, cost: Ints, patience: int) -> None:
        super().__init__(cost, patience)
        self._cost = cost
        self.paying = cost.min(axis=1) < cost.max(axis=1)

    def update(self, cost: Ints, done: int) -> None:
        self._improved_at = np.where((cost < self._cost).any(axis=1), done, self._improved_at)
        self._cost = np.minimum(self._cost, cost)
        varied = self._cost.min(axis=1) < self._cost.max(axis=1)
        self.paying &= varied & (done < self._improved_at + self._patience)
