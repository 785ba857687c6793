"""Whether relinking within a batch still pays, for all instances at once."""

import copy

import numpy as np

from gpugrasp.backends.arrays import Host, Ints

_REWARD = 3


class RelinkBudget:
    """Relinking gains little on some instances, where longer searches are the better use of time,
    and on others it gains far more than any search. So turns are earned: `patience` of them are
    free, and the batch gets three times as many for each time that its best falls by the first
    distance from its median to its best. It ends early after `patience` turns with no gain.
    """

    def __init__(self, cost: Ints, patience: int) -> None:
        """cost: [instances, rows]"""
        self._patience = patience
        self._first = self._best = cost.min(axis=1)
        self._spread = np.maximum(np.sort(cost, axis=1)[:, cost.shape[1] // 2] - self._best, 1)
        self._gained_at = np.zeros(len(cost), np.int64)
        self.paying: Host = np.ones(len(cost), bool)

    def note(self, cost: Ints, turns: int) -> None:
        least = cost.min(axis=1)
        self._gained_at = np.where(least < self._best, turns, self._gained_at)
        self._best = np.minimum(self._best, least)
        earned = self._patience * (1 + _REWARD * ((self._first - self._best) / self._spread))
        self.paying &= (turns < earned) & (turns < self._gained_at + self._patience)

    def select(self, keep: Host) -> "RelinkBudget":
        part = copy.copy(self)
        vars(part).update({k: v[keep] for k, v in vars(self).items() if isinstance(v, np.ndarray)})
        return part


class Convergence(RelinkBudget):
    """An evolving batch goes on until its rows cost the same, or none has gained for a while."""

    def __init__(self, cost: Ints, patience: int) -> None:
        super().__init__(cost, patience)
        self._cost = cost
        self.paying = cost.min(axis=1) < cost.max(axis=1)

    def note(self, cost: Ints, turns: int) -> None:
        self._gained_at = np.where((cost < self._cost).any(axis=1), turns, self._gained_at)
        self._cost = np.minimum(self._cost, cost)
        varied = self._cost.min(axis=1) < self._cost.max(axis=1)
        self.paying &= varied & (turns < self._gained_at + self._patience)
