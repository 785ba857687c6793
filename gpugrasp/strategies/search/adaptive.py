"""Annealing over sampled moves, for objectives of which nothing is known but their values.

The host sets each level's temperature, the share of each neighbourhood, and the weight of
violations. What one search has learnt, the next starts from.
"""

import functools
import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Host
from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.sampling import THRESHOLDS, Level, Outcome, SampledFormulation
from gpugrasp.errors import check_integer
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep

_LEVELS = 48
_PROBES = 8  # short levels that find the first temperature
_PROBE_SHARE = 0.04  # of a search's trials
_FIRST_RANGE = 20.0  # from the hottest level to the coldest, until that has been measured
_FROZEN = 0.005  # of the whole fall in cost is left, at the coldest temperature worth having
_LEAST_SHARE = 0.15  # of the trials is spread evenly, so that no neighbourhood is forgotten
_SLACK = 3.0  # typical changes of the violation, by which a hot chain may be infeasible
_FIRM = 0.7  # the share of an anneal after which there is no slack
_OUTWEIGHING = 1e3  # a factor on the weight of violations, which leaves the objective no say
_MOST_DESCENTS = 160  # levels of the first round, while nothing is feasible


@dataclass(frozen=True)
class AdaptiveAnnealing(BuiltInSearch):
    """Anneals over random moves, and learns the temperatures and the neighbourhoods that pay.

    It is for your own problems. Violations are weighted, more heavily while they last. The first
    round only descends, so that a feasible solution comes early.

    Parameters
    ----------
    trials
        How many moves each trajectory tries. With None, the search grows from round to round.
    """

    name = "adaptive"
    trials: int | None = None

    def __post_init__(self) -> None:
        check_integer("trials", self.trials, 1, 2**48)


class AdaptiveAnnealingStep(SearchStep[AdaptiveAnnealing]):
    algorithms = ("Trials",)
    needs = SampledFormulation, "it is for own problems"
    refining_share = 0.15
    repairs = True

    def threads(self, formulation: Formulation) -> int:
        return 32  # so many trials are tried ahead

    def improve(self, context: Context, batch: Batch) -> Batch:
        if context.round == 1 and self.settings.trials is None:
            # One trajectory alone is feasible soonest.
            chain = _Chain(context, batches.take(context, batch, np.zeros(1, np.int64)))
            chain.descend(self._trials(context))
            return batches.take(context, chain.result(), np.zeros(len(batch), np.int64))
        chain = _Chain(context, batch)
        chain.anneal(self._trials(context))
        return chain.result()

    def refine(self, context: Context, batch: Batch) -> Batch:
        chain = _Chain(context, batch)
        chain.refine(int(self.refining_share * self._trials(context)))
        return chain.result()

    def _trials(self, context: Context) -> int:
        return self.settings.trials or int(
            context.tuning(context.formulation).trials * context.effort(context.formulation)
        )


@functools.cache
def _exponentials() -> Host:
    """Evenly spaced quantiles. A table, so that every back end sees the same numbers."""
    return np.asarray(-np.log((np.arange(THRESHOLDS) + 0.5) / THRESHOLDS))


class _Chain:
    def __init__(self, context: Context, batch: Batch) -> None:
        self.context = context.with_own_random_stream()
        self.formulation = formulation = cast(SampledFormulation, context.formulation)
        self.experience = context.experiences[int(context.instances[0])]
        self.x = formulation.shown(context.backend.get(batch.x))
        self.record: Outcome | None = None
        objective, violation = formulation.typical
        first = [objective / 4, objective / 4 / _FIRST_RANGE, 4 * objective / violation]
        self.hot, self.cold, weight = self.experience.temperatures or first
        self.early_weight = weight
        self.weights = np.full(len(self.x), float(weight))
        self.pay = np.zeros(formulation.kinds)
        n = self.x.shape[1]
        self.friends = np.zeros((n if formulation.is_order else 1, formulation.friends), np.int32)
        self.slots = np.zeros(len(self.friends), np.int64)  # each item's next place in its list

    def level(self, trials: int, temperature: float, uniform: bool = False) -> Outcome:
        """At a temperature below 0, only gains are taken."""
        kinds = self.formulation.kinds
        shares = np.full(kinds, 1 / kinds)
        if uniform:  # of an order's neighbourhoods, the first four draw partners from anywhere
            shares = (np.arange(kinds) < 4) / min(kinds, 4)
        elif self.pay.any():
            shares = _LEAST_SHARE * shares + (1 - _LEAST_SHARE) * self.pay / self.pay.sum()
        running = np.rint(np.cumsum(shares) * rng.ONE).astype(np.int64)
        running[np.flatnonzero(shares)[-1] :] = rng.ONE
        thresholds = temperature * _exponentials() - (temperature < 0) * 1e-300
        level = Level(max(trials, 1), thresholds, self.weights, running, self.friends)
        keys = self.context.host_keys(len(self.x))
        found = self.formulation.try_moves(self.x, keys, level, self.context.clock)
        self.x = found.x
        if self.record is None:
            self.record = found
        else:
            self.record.note_best(found.best, found.best_objective, found.best_violation)
        paid = found.paid[:, :kinds].sum(axis=0) / np.maximum(shares, 1e-9)
        if paid.any():
            self.pay = 0.6 * self.pay + paid / paid.sum()
        if self.formulation.is_order:
            self._remember_neighbours()
        return found

    def _remember_neighbours(self) -> None:
        for row in self.x[:8]:
            for beside in (np.roll(row, 1), np.roll(row, -1)):
                new = ~(self.friends[row] == beside[:, None]).any(axis=1)
                self.friends[row[new], self.slots[row[new]] % self.formulation.friends] = beside[
                    new
                ]
                self.slots[row[new]] += 1

    def _reweigh(self, found: Outcome, progress: float) -> None:
        """Keeps the chain ever nearer to what is feasible. A weight that held it there while it
        is hot would be so large as to hide the objective."""
        objective, violation = self.formulation.typical
        factors = np.where(
            found.violation > _SLACK * violation * max(0, 1 - progress / _FIRM), 1.3, 0.8
        )
        self.weights = np.clip(
            self.weights * factors, *(objective / violation * np.array([1e-4, 1e9]))
        )

    def descend(self, trials: int) -> None:
        key = int(self.context.host_keys(1)[0])
        self.x = self.formulation.repaired(self.x[0], key, self.context.clock)[None]
        self.weights *= _OUTWEIGHING
        for number in self.context.steps(_MOST_DESCENTS):
            found = self.level(trials // 16, 0.0 if number % 4 == 3 else -1e-300)
            if number >= 3 and (found.best_violation == 0).any():
                return

    def anneal(self, trials: int) -> None:
        length = max(int(_PROBE_SHARE * trials / _PROBES), 16)
        span = self.hot / self.cold
        for _ in self.context.steps(_PROBES):
            found = self.level(length, self.hot, uniform=True)
            wanted = self.formulation.hot_rate * length * len(self.x)
            self.hot *= np.clip((wanted + 1) / (found.uphill.sum() + 1), 1 / 16, 16) ** 0.4
        self.cold = self.hot / span
        temperatures = np.geomspace(self.hot, self.cold, _LEVELS)
        costs = self._cool(temperatures, trials)
        if len(costs) == _LEVELS + 1 and costs[0] > costs[-1]:
            # It is frozen from the level after which hardly any of the fall is left.
            moving = np.flatnonzero(costs[:-1] - costs[-1] > _FROZEN * (costs[0] - costs[-1]))[-1]
            self.cold = temperatures[moving] / (2 if moving == _LEVELS - 1 else 1.2)
            self.cold = max(min(self.cold, self.hot / 4), self.hot / 1e6)
        self.experience.temperatures = [float(self.hot), float(self.cold), float(self.early_weight)]

    def refine(self, trials: int) -> None:
        self._cool(np.geomspace(math.sqrt(self.hot * self.cold), self.cold, _LEVELS // 4), trials)

    def _cool(self, temperatures: Host, trials: int) -> Host:
        """Ends with a descent. Returns the mean cost after each level."""
        schedule = [*temperatures, 0.0]
        costs = []
        for number in self.context.steps(len(schedule)):
            found = self.level(trials // len(schedule), schedule[number])
            costs.append((found.objective, found.violation))
            self._reweigh(found, number / len(temperatures))
            if number == len(temperatures) // 4:
                self.early_weight = float(np.median(self.weights))
        if costs and found.violation.any():  # it has frozen just outside what is feasible
            weights, self.weights = self.weights, self.weights * _OUTWEIGHING
            self.level(2 * trials // len(schedule), 0.0)
            self.weights = weights
        return np.array([np.mean(objective + self.weights * excess) for objective, excess in costs])

    def result(self) -> Batch:
        rows = self.formulation.rows(self.x if self.record is None else self.record.best)
        return score(self.context, self.context.backend.put(rows))
