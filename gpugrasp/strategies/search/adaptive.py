"""Simulated annealing over random moves, for objectives of which only the values are known.

The method is that of Kirkpatrick, Gelatt and Vecchi (1983), and the rules that adapt it are our
own. A search is a series of levels, which the formulation runs: see trials.h in
kernels/strategies/search/. Between levels, the host sets the temperature, the share of each
neighbourhood, and the penalty weight of violations. Each search starts from the temperatures that
the last one has learnt.

A trajectory returns the best solution that it has visited, by violation and then by objective.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Host
from gpugrasp.core.context import Batch, Context, take_rows
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.sampling import THRESHOLDS, Level, Outcome, SampledFormulation
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep, TrialsStep, integer

_LEVELS = 48  # A search from a relinked solution has a quarter as many.
# Until they have been measured, the hottest temperature is a share of a typical change in the
# objective, and the coldest is lower by a ratio. Later, the ratio stays within the given range.
_FIRST_HOT = 0.25
_FIRST_RATIO = 20.0
_RATIOS = (4, 1e6)

# Short probing levels adjust the hottest temperature, until enough of the trials go uphill.
_PROBES = 8
_PROBE_SHARE = 0.04  # Together they take this share of a search's trials.
_LEAST_PROBE_TRIALS = 16
_MOST_ERROR = 16  # A probe counts as wrong by at most this factor in its number of uphill moves.
_DAMPING = 0.4  # The temperature is multiplied by the error to this power.

_FROZEN = 0.005  # A chain is frozen once only this share of its whole fall in cost is left.
# The next search ends colder than that by the first factor or, if it never froze, by the second.
_COLD_MARGINS = (1.2, 2)

_UNIFORM_KINDS = 4  # The first this many neighbourhoods of an order draw partners from anywhere.
_LEAST_SHARE = 0.15  # This share of the trials is spread evenly, so no neighbourhood is forgotten.
_REWARD_DECAY = 0.6  # Each level multiplies the neighbourhoods' earlier rewards by this.
_OBSERVED_ROWS = 8  # The neighbours of items in an order are learnt from this many trajectories.

_SLACK = 3.0  # A hot chain may be infeasible by this many typical changes of the violation.
_SLACK_ENDS = 0.7  # The slack falls to 0 over this share of the levels.
_WEIGHT_FACTORS = (1.3, 0.8)  # A weight rises while the slack is exceeded, and otherwise falls.
_WEIGHT_RANGE = (1e-4, 1e9)  # These bound it, in typical objectives for each typical violation.
_DOMINANT = 1e3  # This factor on the weight makes the objective negligible.

_MOST_DESCENTS = 160  # The first round runs at most this many levels while nothing is feasible.
_DESCENT_SHARE = 1 / 16  # Each takes this share of a search's trials.
_PLATEAU_PERIOD = 4  # One level in this many also accepts the moves that change nothing.

# These are evenly spaced quantiles. With a table, every back end sees the same numbers.
_EXPONENTIALS = -np.log((np.arange(THRESHOLDS) + 0.5) / THRESHOLDS)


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
    trials: int | None = integer(None, least=1, most=2**48)


class AdaptiveAnnealingStep(TrialsStep, SearchStep[AdaptiveAnnealing]):
    refining_share = 0.15
    repairs = True

    def threads(self, formulation: Formulation) -> int:
        return 32  # The threads of a warp each evaluate one of the next trials.

    def improve(self, context: Context, batch: Batch) -> Batch:
        if context.round == 1 and self.settings.trials is None:
            # One trajectory alone is feasible soonest.
            chain = _Chain(context, take_rows(context, batch, np.zeros(1, np.int64)))
            chain.descend(self._trials(context))
            return take_rows(context, chain.result(), np.zeros(len(batch), np.int64))
        chain = _Chain(context, batch)
        chain.anneal(self._trials(context))
        return chain.result()

    def refine(self, context: Context, batch: Batch) -> Batch:
        chain = _Chain(context, batch)
        temperatures = np.geomspace(math.sqrt(chain.hot * chain.cold), chain.cold, _LEVELS // 4)
        chain.cool(temperatures, int(self.refining_share * self._trials(context)))
        return chain.result()

    def _trials(self, context: Context) -> int:
        return self.settings.trials or int(
            context.tuning(context.formulation).trials * context.effort(context.formulation)
        )


class _Chain:
    def __init__(self, context: Context, batch: Batch) -> None:
        self.context = context.with_own_random_stream()
        self.formulation = formulation = cast(SampledFormulation, context.formulation)
        self.experience = context.experiences[int(context.instances[0])]
        self.x = formulation.shown(context.backend.get(batch.x))
        self.best_seen: Outcome | None = None
        objective, violation = formulation.typical
        hot = _FIRST_HOT * objective
        first = [hot, hot / _FIRST_RATIO, objective / violation / _FIRST_HOT]
        # The next search starts with the weight that this one has a quarter of the way through.
        self.hot, self.cold, self.early_weight = self.experience.temperatures or first
        self.weights = np.full(len(self.x), float(self.early_weight))
        self.rewards = np.zeros(formulation.kinds)
        items = self.x.shape[1] if formulation.is_order else 1
        self.friends = np.zeros((items, formulation.friends), np.int32)
        self.slots = np.zeros(len(self.friends), np.int64)  # Each item's next neighbour goes here.

    def level(self, trials: int, temperature: float, uniform: bool = False) -> Outcome:
        """Runs trials at one temperature. Below 0, only improving moves are accepted."""
        kinds = self.formulation.kinds
        shares = np.full(kinds, 1 / kinds)
        if uniform:
            shares = (np.arange(kinds) < _UNIFORM_KINDS) / min(kinds, _UNIFORM_KINDS)
        elif self.rewards.any():
            shares = _LEAST_SHARE * shares + (1 - _LEAST_SHARE) * self.rewards / self.rewards.sum()
        running = np.rint(np.cumsum(shares) * rng.ONE).astype(np.int64)
        running[np.flatnonzero(shares)[-1] :] = rng.ONE
        thresholds = temperature * _EXPONENTIALS - (temperature < 0) * 1e-300
        level = Level(max(trials, 1), thresholds, self.weights, running, self.friends)
        keys = self.context.host_keys(len(self.x))
        found = self.formulation.try_moves(self.x, keys, level, self.context.clock)
        self.x = found.x
        if self.best_seen is None:
            self.best_seen = found
        else:
            self.best_seen.note_best(found.best, found.best_objective, found.best_violation)
        accepted_change = found.accepted_change[:, :kinds].sum(axis=0) / np.maximum(shares, 1e-9)
        if accepted_change.any():
            self.rewards = _REWARD_DECAY * self.rewards + accepted_change / accepted_change.sum()
        if self.formulation.is_order:
            self._remember_neighbours()
        return found

    def _remember_neighbours(self) -> None:
        for row in self.x[:_OBSERVED_ROWS]:
            for beside in (np.roll(row, 1), np.roll(row, -1)):
                new = ~(self.friends[row] == beside[:, None]).any(axis=1)
                items = row[new]
                self.friends[items, self.slots[items] % self.formulation.friends] = beside[new]
                self.slots[items] += 1

    def _adapt_weights(self, found: Outcome, progress: float) -> None:
        """Pulls the chain gradually toward feasibility.

        A weight that kept it feasible while it is hot would be so large as to hide the objective.
        """
        objective, violation = self.formulation.typical
        slack = _SLACK * violation * max(0, 1 - progress / _SLACK_ENDS)
        weights = self.weights * np.where(found.violation > slack, *_WEIGHT_FACTORS)
        self.weights = np.clip(weights, *(objective / violation * np.array(_WEIGHT_RANGE)))

    def descend(self, trials: int) -> None:
        key = int(self.context.host_keys(1)[0])
        self.x = self.formulation.repaired(self.x[0], key, self.context.clock)[None]
        self.weights *= _DOMINANT
        for number in self.context.steps(_MOST_DESCENTS):
            plateau = (number + 1) % _PLATEAU_PERIOD == 0
            found = self.level(int(_DESCENT_SHARE * trials), 0.0 if plateau else -1e-300)
            if number + 1 >= _PLATEAU_PERIOD and (found.best_violation == 0).any():
                return

    def anneal(self, trials: int) -> None:
        length = max(int(_PROBE_SHARE * trials / _PROBES), _LEAST_PROBE_TRIALS)
        ratio = self.hot / self.cold
        for _ in self.context.steps(_PROBES):
            found = self.level(length, self.hot, uniform=True)
            wanted = self.formulation.hot_rate * length * len(self.x)
            error = (wanted + 1) / (found.uphill.sum() + 1)
            self.hot *= np.clip(error, 1 / _MOST_ERROR, _MOST_ERROR) ** _DAMPING
        self.cold = self.hot / ratio
        temperatures = np.geomspace(self.hot, self.cold, _LEVELS)
        costs = self.cool(temperatures, trials)
        if len(costs) == _LEVELS + 1 and costs[0] > costs[-1]:
            moving = np.flatnonzero(costs[:-1] - costs[-1] > _FROZEN * (costs[0] - costs[-1]))[-1]
            self.cold = temperatures[moving] / _COLD_MARGINS[int(moving == _LEVELS - 1)]
            self.cold = max(min(self.cold, self.hot / _RATIOS[0]), self.hot / _RATIOS[1])
        self.experience.temperatures = [float(self.hot), float(self.cold), float(self.early_weight)]

    def cool(self, temperatures: Host, trials: int) -> Host:
        """Runs the levels and then a descent, and returns the mean cost after each of them."""
        schedule = [*temperatures, 0.0]
        costs = []
        for number in self.context.steps(len(schedule)):
            found = self.level(trials // len(schedule), schedule[number])
            costs.append((found.objective, found.violation))
            self._adapt_weights(found, number / len(temperatures))
            if number == len(temperatures) // 4:
                self.early_weight = float(np.median(self.weights))
        if costs and found.violation.any():  # It has frozen just short of feasibility.
            weights, self.weights = self.weights, self.weights * _DOMINANT
            self.level(2 * trials // len(schedule), 0.0)
            self.weights = weights
        return np.array([np.mean(objective + self.weights * excess) for objective, excess in costs])

    def result(self) -> Batch:
        rows = self.formulation.rows(self.x if self.best_seen is None else self.best_seen.best)
        return score(self.context, self.context.backend.put(rows))
