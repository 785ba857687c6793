"""The probabilities of reactive GRASP (Prais and Ribeiro, 2000; section 3.5 of the chapter)."""

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints


class ReactiveProbabilities:
    """Favours the levels of a parameter whose solutions have come nearest to the best.

    The chapter's weight z* / A fails for costs that are zero, negative or maximised. In our
    variant, A is the mean excess over the round's best cost, in units of the round's mean excess,
    and the weight is (1 + A)^-4. That ignores the scale and the origin of costs, and the growing
    effort of rounds.
    """

    def __init__(self, levels: list[list[int]]) -> None:
        self.levels = np.array(levels, dtype=np.int64)  # The shape is [instances, levels].
        # Each level starts with one average observation, so that none starts ahead or dies out.
        self.excess = np.ones(self.levels.shape)
        self.count = np.ones(self.levels.shape)

    def probabilities(self, instances: Ints) -> Host:
        # Products round alike on every processor, which powers need not do.
        weights = 1 / np.square(np.square(1 + self.excess[instances] / self.count[instances]))
        return np.asarray(weights / weights.cumsum(axis=1)[:, -1:])

    def draw(self, instances: Ints, keys: Ints) -> Ints:
        """Returns the index of a level for each of the keys, which are [instances, k]."""
        if self.levels.shape[1] == 1:
            return np.zeros_like(keys)
        running = self.probabilities(instances).cumsum(axis=1)[:, None, :-1]
        return np.asarray((running <= keys[:, :, None] / 2.0**63).sum(axis=2))

    def update(self, instances: Ints, drawn: Ints, cost: Ints) -> None:
        if self.levels.shape[1] == 1:
            return
        scored = cost != BLOCKED
        excess = np.where(scored, cost - cost.min(axis=1, keepdims=True), 0).astype(np.float64)
        mean = excess.cumsum(axis=1)[:, -1:] / np.maximum(scored.sum(axis=1, keepdims=True), 1)
        np.add.at(self.excess, (instances[:, None], drawn), excess / np.maximum(mean, 1e-300))
        np.add.at(self.count, (instances[:, None], drawn), scored & (mean > 0))
