"""The probabilities of reactive GRASP."""

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints

_SHARPNESS = 4


class ReactiveProbabilities:
    """Favours the levels of a parameter whose solutions have come nearest to the best.

    The chapter's z* / A fails for costs that are zero, negative or maximised. Here A is the mean
    excess over the round's best cost, in units of the round's mean excess, and the weight is
    (1 + A)^-4. That ignores the scale and the origin of costs, and the growing effort of rounds.
    """

    def __init__(self, levels: list[int]) -> None:
        self.levels = np.array(levels, dtype=np.int64)
        # One average observation each, so that no level starts ahead or dies out.
        self._excess, self._count = np.ones(len(levels)), np.ones(len(levels))

    @property
    def probabilities(self) -> Host:
        weights = (1 + self._excess / self._count) ** -_SHARPNESS
        return np.asarray(weights / weights.sum())

    def draw(self, keys: Ints) -> Ints:
        """The index of a level for each key."""
        return np.searchsorted(np.cumsum(self.probabilities)[:-1], keys / 2.0**63, side="right")

    def update(self, drawn: Ints, cost: Ints) -> None:
        scored = cost != BLOCKED
        excess = (cost[scored] - cost.min()).astype(np.float64)
        if excess.any():
            np.add.at(self._excess, drawn[scored], excess / excess.mean())
            np.add.at(self._count, drawn[scored], 1)
