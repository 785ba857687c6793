"""What the two searches share: a core of variables, constraint weights, and repair moves.

Both pass through infeasible solutions, and minimise a weighted sum of the objective and the
violations. Weights rise while constraints stay violated, as in Morris's breakout method (1993).
Only the variables of a core move, an idea that Balas and Zemel (1980) used for knapsacks.

The row `x` holds the incumbent at all times. That is the best feasible solution so far or, until
there is one, the solution that violates the fewest constraints.
"""

from gpugrasp.compiler.containers import FloatArray, IndexedSet, Int32Array
from gpugrasp.compiler.language import (
    Component,
    Random,
    Routine,
    given,
    part,
    row,
    scratch,
    shared,
    table,
)
from gpugrasp.problems.integer.solution import MOVE_WORK, WorkingSolution

STEP_WORK = 2000  # A step reads about this many entries of the matrix.
NO_MOVE = float("inf")  # This is the best score until a move has been considered.
_CORE_SIZES = 6  # Each trajectory draws the size of its core from 1 to this many halves of a unit.
_AGREEMENT = 0.01  # A value agrees with the relaxation if it is at most this far from it.
_RELINKING_ODDS = 4  # A relinking frees at most one in this many of the variables that agree.


class Core(Component):
    """The variables that may move: those with the smallest reduced costs, and those whose values
    disagree with the linear relaxation."""

    n: int = given()
    m: int = given()
    nonzeros: int = given()
    fractional: int = given()  # The relaxation leaves about this many variables off their bounds.
    core_factor: int = given()  # A core's unit of size is this times `fractional`. 0 frees all.
    ranks: Int32Array = table()  # These order the variables by their reduced costs.
    relaxed: FloatArray = table()
    random: Random = shared()
    current: WorkingSolution = shared()

    variables: IndexedSet = part(capacity="n")
    # Constraint i has lengths[i] entries in the core. Their positions in `current.constraints` are
    # listed here in random order, from that constraint's own offset on.
    entries: Int32Array = scratch("nonzeros")
    lengths: Int32Array = scratch("m")

    def admits(self, j: int, size: int) -> bool:
        return (
            size == 0
            or self.ranks[j] <= size
            or abs(self.current.x[j] - self.relaxed[j]) > _AGREEMENT
        )

    def choose(self) -> None:
        size = self.core_factor * self.fractional * (1 + self.random.below(_CORE_SIZES)) // 2
        for j in range(self.n):
            if self.current.lower[j] < self.current.upper[j] and self.admits(j, size):
                self.variables.add(j)
        for i in range(self.m):
            first, length = self.current.constraints.offsets[i], 0
            for entry in self.current.constraints.entries(i):
                if self.current.constraints.columns[entry] in self.variables:
                    other = first + self.random.below(length + 1)
                    self.entries[first + length] = self.entries[other]
                    self.entries[other] = entry
                    length += 1
            self.lengths[i] = length


class RelinkingCore(Core):
    """The variables in which a solution and its guide differ, and a random few of the others,
    with a bias toward small reduced costs. A search on this core serves as a relinking."""

    guide: Int32Array = row()

    def admits(self, j: int, size: int) -> bool:
        odds = self.ranks[j] + _RELINKING_ODDS * self.fractional
        return self.current.x[j] != self.guide[j] or self.random.below(odds) < self.fractional


class Weights(Component):
    m: int = given()
    initial_weights: FloatArray = table()
    current: WorkingSolution = shared()

    constraint: FloatArray = scratch("m")
    objective: float = 1.0

    def score(self, j: int, shift: int) -> float:
        """Returns what a move adds to the weighted sum of the objective and the violations."""
        total = self.objective * self.current.objective_delta(j, shift)
        for i, a in self.current.columns.items(j):
            activity = self.current.activity[i]
            after = self.current.violation(i, activity + a * shift)
            total += self.constraint[i] * (after - self.current.violation(i, activity))
        self.current.work += MOVE_WORK + len(self.current.columns[j])
        return total


class WeightedSearch(Routine):
    """A subclass calls `load` in its `start`, and writes `step`.

    To choose a move, it sets `best_score` to NO_MOVE and passes candidates to `consider`. It then
    makes moves with `current.push`, and either undoes them with `current.pop` or calls `commit`.
    """

    many_registers = True

    n: int = given()
    steps: int = given()
    cost: int = row()

    current: WorkingSolution = part()
    core: Core = part()
    weights: Weights = part()
    tabu_until: Int32Array = scratch("n")  # A variable may move again from this iteration on.
    iteration: int = 0
    fewest_violated: int = 0  # The incumbent violates this many constraints.
    best_score: float = 0.0
    best_variable: int = 0
    best_shift: int = 0

    def load(self) -> None:
        self.cost = self.current.evaluate()
        for j in range(self.n):
            self.current.value[j] = self.current.x[j]
        for i in range(self.current.m):
            self.weights.constraint[i] = self.weights.initial_weights[i]
            if self.current.violation(i, self.current.activity[i]):
                self.current.violated.add(i)
        self.fewest_violated = len(self.current.violated)
        self.core.choose()

    def consider(self, j: int, shift: int) -> None:
        score = self.weights.score(j, shift)
        if score < self.best_score:
            self.best_score, self.best_variable, self.best_shift = score, j, shift

    def consider_repairs(self, i: int, candidates: int) -> None:
        """Considers so many moves that repair constraint i, in a cycle from a random entry."""
        first, length = self.current.constraints.offsets[i], self.core.lengths[i]
        place = self.random.below(length)
        for _ in range(length):
            place = place + 1 if place + 1 < length else 0
            entry = self.core.entries[first + place]
            j = self.current.constraints.columns[entry]
            shift = self.current.repair_shift(i, j, self.current.constraints.values[entry])
            self.current.work += 1
            if shift and self.tabu_until[j] <= self.iteration:
                self.consider(j, shift)
                candidates -= 1
                if candidates == 0:
                    return

    def commit(self) -> None:
        """Makes the pushed moves final, and saves the solution if it is the new incumbent."""
        self.current.commit()
        violated = len(self.current.violated)
        if violated < self.fewest_violated or (
            violated == 0 and self.current.objective <= self.cost
        ):
            self.fewest_violated = violated
            self.cost = self.cost if violated else self.current.objective
            for j in self.current.unsaved:
                self.current.x[j] = self.current.value[j]
            self.current.unsaved.clear()

    def finish(self) -> None:
        if self.fewest_violated:  # `commit` has kept only the costs of feasible solutions.
            self.cost = self.current.evaluate()
