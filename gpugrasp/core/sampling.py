"""The protocol of a formulation whose moves are sampled, as each costs a whole evaluation."""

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
    thresholds: Host  # [THRESHOLDS]: A move is taken if its change is at most a random one.
    weights: Host  # [batch]: A unit of violation adds so much to the objective.
    shares: Ints  # These are the running sums of the neighbourhoods' chances, up to rng.ONE.
    friends: Host  # [n, k]: In an order, these items have lately stood beside each item.


@dataclass(frozen=True)
class Outcome:
    """Where a level leaves each trajectory. Objectives are minimised, and x is as users see it."""

    x: Ints
    objective: Host
    violation: Host
    best: Ints
    best_objective: Host
    best_violation: Host
    uphill: Host  # This counts the worsening moves that were taken.
    accepted_change: Host  # [batch, neighbourhoods]: This sums their sizes.

    def note_best(self, x: Ints, objective: Host, violation: Host) -> None:
        tied = violation == self.best_violation
        better = (violation < self.best_violation) | (tied & (objective < self.best_objective))
        if better.any():
            self.best[better] = x[better]
            self.best_objective[better] = objective[better]
            self.best_violation[better] = violation[better]


class SampledFormulation(Formulation):
    kinds: int  # This counts the kinds of move.
    is_order: bool
    friends: int  # This many neighbours are remembered for each item.
    hot_rate: float  # This share of uniform trials goes uphill where an anneal starts.
    typical: tuple[float, float]  # A move changes the objective and the violation by about so much.

    @abstractmethod
    def drawn(self, keys: Ints) -> Ints:
        """Returns a random row for each key."""

    @abstractmethod
    def shown(self, rows: Host) -> Ints:
        """Returns the rows as the user's functions take them."""

    @abstractmethod
    def rows(self, shown: Ints) -> Host: ...

    def repaired(self, x: Ints, key: int, clock: Clock) -> Ints:
        """Makes one solution feasible, if the formulation knows a quicker way than trials."""
        return x

    @abstractmethod
    def try_moves(self, x: Ints, keys: Ints, level: Level, clock: Clock) -> Outcome: ...
