"""Random numbers that depend only on the seed and on where in the run they are drawn."""

import itertools

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Ints


class RandomStreams:
    """The numbered random streams of one stage of a round.

    A loop whose length depends on the data must draw from a fork, or be followed by a new stage.
    Otherwise the numbers of an instance would depend on the other instances of its group.
    """

    def __init__(self, seed: int, *stage: int) -> None:
        self.seed = seed
        self.stage = stage
        self._numbers = itertools.count()

    def fork(self) -> "RandomStreams":
        return RandomStreams(self.seed, *self.stage, next(self._numbers))

    def next_keys(self, trajectories: int, *turn: int) -> Ints:
        return rng.keys(trajectories, self.seed, *turn, *self.stage, next(self._numbers))
