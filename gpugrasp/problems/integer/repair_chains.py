"""Simulated annealing over chains of repairs. It is our own, after Glover's ejection chains (1996).

A trial shifts one variable, and then repairs one violated constraint after another, until the
Metropolis rule accepts the chain so far or the trial gives up. That yields swaps under a
cardinality or a knapsack constraint, changes of choice in a group, and cycles in an assignment.
The temperature follows a falling target rate of accepted uphill moves, so it needs no scale.

A variable moves at most once in a chain. Each trial ends with its chain committed or undone.
"""

from gpugrasp.compiler.containers import AdaptiveTemperature, CoolingSchedule
from gpugrasp.compiler.language import given, part
from gpugrasp.problems.integer.solution import LONGEST_CHAIN
from gpugrasp.problems.integer.weighted_search import (
    NO_MOVE,
    STEP_WORK,
    RelinkingCore,
    WeightedSearch,
)

# A repair is the best of 2 ** k candidates, for a random k below these.
_FIRST_SAMPLE_SCALES, _LATER_SAMPLE_SCALES = 5, 6
_SHORT_SHIFT = 8  # A random shift is 1, or up to about this, or up to this times 2 ** k.
_SHIFT_SCALES = 20  # That k is random, and below this.
_ACCEPT_ODDS = 4  # One in this many acceptable chains is taken even if it adds violations.
# After each move, one in so many chains that add violations is given up, and half of the others.
_STOP_ODDS = 16
_TRIAL_WORK = 16
_WEIGHT_GROWTH = 0.02  # A violated constraint's weight rises by this share at each step.
_MAX_SLOWDOWN = 16  # The objective's weight rises m + 1 times as slowly, up to this.
_MAX_OBJECTIVE_WEIGHT, _MAX_CONSTRAINT_WEIGHT = 1e100, 1e150


class RepairChains(WeightedSearch):
    uphill_rate: float = given()  # This is the target rate at the first step.
    cooling: CoolingSchedule = part(halvings=8)
    temperature: AdaptiveTemperature = part()

    def start(self) -> None:
        self.load()

    def step(self, t: int) -> bool:
        target_rate = self.uphill_rate * self.cooling.factor(t)
        while len(self.core.variables) > 0 and self.current.work < STEP_WORK * (t + 1):
            self.current.work += _TRIAL_WORK
            self.iteration += 1
            self.try_chain(target_rate)
        if len(self.current.violated) == 0:
            growth = 1 + _WEIGHT_GROWTH / min(self.current.m + 1, _MAX_SLOWDOWN)
            self.weights.objective = min(self.weights.objective * growth, _MAX_OBJECTIVE_WEIGHT)
        for i in self.current.violated:
            self.weights.constraint[i] = min(
                self.weights.constraint[i] * (1 + _WEIGHT_GROWTH), _MAX_CONSTRAINT_WEIGHT
            )
        return t + 1 < self.steps

    def try_chain(self, target_rate: float) -> None:
        threshold = self.weights.objective * self.temperature.value * self.random.exponential()
        violated_before, objective_before = len(self.current.violated), self.current.objective
        candidates = 1 << self.random.below(_LATER_SAMPLE_SCALES)
        score = 0.0
        no_more_violated = False
        j, shift = self.first_move()
        while j >= 0:
            score += self.weights.score(j, shift)
            self.tabu_until[j] = self.iteration + 1
            self.current.push(j, shift)
            violated = len(self.current.violated)
            no_more_violated = violated <= violated_before
            if score <= threshold and (no_more_violated or self.random.below(_ACCEPT_ODDS) == 0):
                if no_more_violated and self.current.objective > objective_before and score > 0:
                    self.temperature.note_acceptance()
                self.commit()
                return
            if (
                violated == 0
                or len(self.current.chain) == LONGEST_CHAIN
                or self.random.below(_STOP_ODDS) < (_STOP_ODDS // 2 if no_more_violated else 1)
                or violated > violated_before + LONGEST_CHAIN
            ):
                break
            # The last two members of the set are most likely those that this chain has violated.
            i = self.current.violated[violated - 1 - self.random.below(min(violated, 2))]
            j, shift = self.best_repair(i, candidates)
        # Only trials that trade no feasibility for their objective steer the temperature.
        if no_more_violated and self.current.objective > objective_before:
            self.temperature.note_rejection(self.current.objective - objective_before, target_rate)
        while len(self.current.chain) > 0:
            self.current.pop()

    def first_move(self) -> tuple[int, int]:
        """Returns a variable and its shift: at random, or half of the time as a repair."""
        if len(self.current.violated) > 0 and self.random.below(2):
            i = self.current.violated[self.random.below(len(self.current.violated))]
            return self.best_repair(i, 1 << self.random.below(_FIRST_SAMPLE_SCALES))
        j = self.core.variables[self.random.below(len(self.core.variables))]
        upward = self.current.value[j] == self.current.lower[j] or (
            self.current.value[j] < self.current.upper[j] and self.random.below(2) == 1
        )
        distance = self.current.distance_to_bound(j, upward)
        size = 1
        if distance > 1 and self.random.below(2):
            scale = self.random.below(_SHIFT_SCALES) if self.random.below(2) else 0
            size += self.random.below(min(distance, _SHORT_SHIFT << scale))
        return j, size if upward else -size

    def best_repair(self, i: int, candidates: int) -> tuple[int, int]:
        """Returns a variable and its shift. The variable is -1 if none can help constraint i."""
        self.best_score, self.best_variable = NO_MOVE, -1
        self.consider_repairs(i, candidates)
        return self.best_variable, self.best_shift


class RepairChainsRelinking(RepairChains):
    core: RelinkingCore = part()
