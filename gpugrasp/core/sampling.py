"""What a model offers if its moves are best sampled, because each costs a whole evaluation."""

from abc import abstractmethod
from dataclasses import dataclass

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.formulation import Formulation

THRESHOLDS = constant("strategies/search/trials.h", "kThresholds")


@dataclass(frozen=True)
class Level:
    """A run of trials at one temperature."""

    trials: int
    thresholds: Host  # [THRESHOLDS]: a move is taken if its change is at most a random one
    weights: Host  # [batch]: what a unit of violation adds to the objective
    shares: Ints  # running sums of each neighbourhood's chance, up to rng.ONE
    friends: Host  # [n, k]: for an order, items that have lately stood beside each


@dataclass(frozen=True)
class Outcome:
    """On the host, with the batch first. Objectives are minimised, and x is as users see it."""

    x: Ints
    objective: Host
    violation: Host
    best: Ints
    best_objective: Host
    best_violation: Host
    uphill: Host  # how many worsening moves were taken
    paid: Host  # [batch, neighbourhoods]: the sum of the sizes of the changes that were taken

    def note_best(self, x: Ints, objective: Host, violation: Host) -> None:
        tied = violation == self.best_violation
        better = (violation < self.best_violation) | (tied & (objective < self.best_objective))
        if better.any():
            self.best[better] = x[better]
            self.best_objective[better] = objective[better]
            self.best_violation[better] = violation[better]


class SampledFormulation(Formulation):
    kinds: int  # of move
    is_order: bool
    friends: int  # that are remembered for each item
    hot_rate: float  # the share of uniform trials that go uphill where an anneal starts
    typical: tuple[float, float]  # changes of the objective, and of the violation

    @abstractmethod
    def drawn(self, keys: Ints) -> Ints:
        """A random row for each key."""

    @abstractmethod
    def shown(self, rows: Host) -> Ints:
        """Rows as the user's functions take them."""

    @abstractmethod
    def rows(self, shown: Ints) -> Host: ...

    def mend(self, x: Ints, key: int, clock: Clock) -> Ints:
        """One solution, made feasible if the model knows a quicker way than trials."""
        return x

    @abstractmethod
    def try_moves(self, x: Ints, keys: Ints, level: Level, clock: Clock) -> Outcome: ...
