"""Local search with dynamic clause weights, in the manner of SATLike (Lei and Cai, 2018).

While some flip lowers the weight of the false clauses, a step makes the best of a sample of such
flips. At a local optimum, clauses gain weight, and a variable of a random false clause is flipped.
The two rules for soft clauses are our own variants of those in NuWLS (Chu, Cai and Luo, 2023) and
in SPB-MaxSAT (Zheng, Chen, Li and He, 2024).

The search moves `assignment`. After each step, `x` is the incumbent and `best_cost` is its cost,
and the two assignments differ only in variables that `flipped` holds.
"""

from gpugrasp.compiler.containers import IndexedSet, Int8Array, Int32Array
from gpugrasp.compiler.language import Component, Routine, given, part, row, scratch, shared, table
from gpugrasp.problems.maxsat.assignment import COUNT, WeightedAssignment
from gpugrasp.problems.maxsat.tuning import UNIT_WEIGHT

_RESOLUTION = 1000  # A random draw for a probability has this many outcomes.
_LEVEL_SCALE = 1024  # A level is in units of 1 / this, and a rise adds 1 and as small a share.
_MAX_LEVEL = 1 << 30  # This keeps scores within 64 bits.
_CLAUSES_PER_OPTIMUM = 64  # Smoothing reads all m clauses, so it waits for m / this local optima.
_SMOOTHING_DIVISOR = 4  # Smoothing takes away 1 / this of the weight that a clause has gained.


class ClauseWeighting(Component):
    """The rules by which weights change at a local optimum."""

    hard_increment: int = given()
    raises_all_soft: bool = given()  # This chooses the rule of SPB-MaxSAT over that of NuWLS.
    soft_limit: int = given()  # A false soft clause grows to at most this many increments.
    smoothing_period: int = given()  # It counts local optima, and 0 turns smoothing off.
    soft_increments: Int32Array = table()  # They follow the costs, with a mean of UNIT_WEIGHT.

    assignment: WeightedAssignment = shared()
    optima_since_smoothing: int = 0
    level: int = 0  # Under `raise_all_soft`, each soft clause has gained this many increments.

    def increase_weights(self, best_cost: int) -> None:
        for c in self.assignment.false_hard:
            self.assignment.add_weight(c, self.hard_increment)
        if self.assignment.objective < best_cost and self.assignment.hard > 0:
            return  # Only hard clauses stand between this assignment and a new incumbent.
        if self.raises_all_soft:
            self.raise_all_soft()
        elif len(self.assignment.false_hard) == 0:
            self.raise_false_soft()

    def raise_all_soft(self) -> None:
        """Keeps the ratios of the soft weights, as if the objective were a single constraint."""
        before = self.level // _LEVEL_SCALE
        self.level = min(self.level + _LEVEL_SCALE + before, _MAX_LEVEL)
        rise = self.level // _LEVEL_SCALE - before
        for s in range(self.assignment.soft):
            self.assignment.add_weight(self.assignment.hard + s, rise * self.soft_increments[s])

    def raise_false_soft(self) -> None:
        for s in self.assignment.false_soft:
            c = self.assignment.hard + s
            if self.assignment.weight[c] < self.soft_limit * self.soft_increments[s]:
                self.assignment.add_weight(c, self.soft_increments[s])
        self.optima_since_smoothing += 1
        period = max(self.smoothing_period, len(self.assignment.weight) // _CLAUSES_PER_OPTIMUM)
        if self.smoothing_period > 0 and self.optima_since_smoothing >= period:
            self.smooth()

    def smooth(self) -> None:
        """Takes from each satisfied soft clause a share of the weight that it has gained."""
        self.optima_since_smoothing = 0
        for s in range(self.assignment.soft):
            c = self.assignment.hard + s
            change = (self.soft_increments[s] - self.assignment.weight[c]) // _SMOOTHING_DIVISOR
            if change < 0 and self.assignment.true_literals[c, COUNT] > 0:
                self.assignment.add_weight(c, change)


class DynamicWeighting(Routine):
    n: int = given()
    steps: int = given()
    sample_size: int = given()  # A step compares at most so many improving variables, and one more.
    noise: float = given()  # This is the probability of taking any improving variable.
    walk_probability: float = given()  # This is that of taking any variable of the false clause.
    constant: int = given()  # This is the objective where no soft clause is false.
    penalty_weight: int = given()  # These two are the numbers of the formula's `Penalty`.
    penalty_cap: int = given()
    x: Int8Array = row()
    cost: int = row()

    assignment: WeightedAssignment = part()
    weighting: ClauseWeighting = part()
    last_flip: Int32Array = scratch("n")
    flipped: IndexedSet = part(capacity="n")
    best_cost: int = 0

    def start(self) -> None:
        self.assignment.objective = self.constant
        for v in range(self.n):
            self.assignment.value[v] = self.x[v]
        for c in range(self.assignment.hard):
            self.assignment.add_clause(c, UNIT_WEIGHT)
        # Beside hard clauses the soft ones start with no weight, so that feasibility comes first.
        for s in range(self.assignment.soft):
            weight = 0 if self.assignment.hard > 0 else self.weighting.soft_increments[s]
            self.assignment.add_clause(self.assignment.hard + s, weight)
        self.best_cost = self.current_cost()

    def step(self, t: int) -> bool:
        if len(self.assignment.improving) > 0:
            v = self.best_improving_variable()
        elif len(self.assignment.false_hard) == 0 and len(self.assignment.false_soft) == 0:
            return False
        else:
            self.weighting.increase_weights(self.best_cost)
            v = self.best_variable_of(self.random_false_clause())
        self.assignment.flip(v)
        self.last_flip[v] = t + 1
        self.flipped.add(v)
        if self.current_cost() < self.best_cost:
            self.best_cost = self.current_cost()
            for u in self.flipped:
                self.x[u] = self.assignment.value[u]
            self.flipped.clear()
        return t + 1 < self.steps

    def finish(self) -> None:
        self.cost = self.best_cost

    def current_cost(self) -> int:
        violation = min(len(self.assignment.false_hard), self.penalty_cap)
        return self.assignment.objective + self.penalty_weight * violation

    def best_improving_variable(self) -> int:
        """Samples with replacement, as in Cai's "best from multiple selections" (2015)."""
        count = len(self.assignment.improving)
        best = self.assignment.improving[self.random.below(count)]
        if self.random.below(_RESOLUTION) >= _RESOLUTION * self.noise:
            for k in range(min(count, self.sample_size)):
                at = k if count <= self.sample_size else self.random.below(count)
                best = self.better(self.assignment.improving[at], best)
        return best

    def random_false_clause(self) -> int:
        """Returns a hard one if there is any."""
        hard, soft = self.assignment.false_hard, self.assignment.false_soft
        if len(hard) > 0:
            return hard[self.random.below(len(hard))]
        return self.assignment.hard + soft[self.random.below(len(soft))]

    def best_variable_of(self, c: int) -> int:
        literals = self.assignment.literals[c]
        best = literals[self.random.below(len(literals))] >> 1
        if self.random.below(_RESOLUTION) >= _RESOLUTION * self.walk_probability:
            for literal in literals:
                best = self.better(literal >> 1, best)
        return best

    def better(self, v: int, other: int) -> int:
        """Returns the variable of higher score. In a tie, it is the one flipped longer ago."""
        lead = self.assignment.score[v] - self.assignment.score[other]
        return v if lead > 0 or (lead == 0 and self.last_flip[v] < self.last_flip[other]) else other
