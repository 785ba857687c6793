"""A tabu search with constraint weights. It is our variant of Feasibility Jump (Luteberget and
Sartor, 2023) and of Local-MIP (Lin, Zou and Cai, 2024).

Each iteration makes the best of a sample of moves. A candidate either just satisfies a violated
constraint, or lowers the objective. If none improves the weighted score, the violated constraints
gain weight, or the objective does if there are none. In a group of bits of which exactly one must
be 1, one bit takes the place of another in a single move.

Between iterations every move is committed, and `holder` agrees with the current solution.
"""

from gpugrasp.compiler.containers import Int32Array
from gpugrasp.compiler.language import given, part, scratch, table
from gpugrasp.problems.integer.weighted_search import (
    NO_MOVE,
    STEP_WORK,
    RelinkingCore,
    WeightedSearch,
)

_CANDIDATES = 48  # An iteration takes at most this many from one constraint, or from the objective.
_FEW_CANDIDATES = 12  # It takes this many from the objective while constraints are violated.
_SCANS_PER_CANDIDATE = 32  # For each of those, it looks at no more than this many variables.
_JUMP_SCALES = 20  # A long jump goes the distance to a bound, halved fewer than this many times.
_MIN_TENURE = 2
_ITERATION_WORK = 8
_WEIGHT_INCREMENT = 0.25  # A violated constraint gains this share of its initial weight.
_OBJECTIVE_DECAY = 0.99  # This scales the objective's weight until a solution has been feasible.
_MIN_OBJECTIVE_WEIGHT, _MAX_OBJECTIVE_WEIGHT = 1e-3, 1e200


class FeasibilityJump(WeightedSearch):
    m: int = given()
    tenure: int = given()  # A tenure is _MIN_TENURE plus a random number below this.
    breadth: int = given()  # An iteration takes candidates from this many violated constraints.
    stay_probability: float = given()  # This is the chance of not moving when no move improves.
    objective_growth: float = given()  # The objective's weight rises by this share.
    groups: Int32Array = table()  # Each variable has its exactly-one constraint here, or -1.

    # This is the exclusive or of a group's variables that are 1. Where only one is, it names it.
    holder: Int32Array = scratch("m")
    best_partner: int = 0  # This variable makes the opposite of the best move, unless it is -1.

    def start(self) -> None:
        self.load()
        for j in range(self.n):
            if self.groups[j] >= 0 and self.current.value[j]:
                self.holder[self.groups[j]] ^= j

    def step(self, t: int) -> bool:
        while self.current.work < STEP_WORK * (t + 1):
            self.current.work += _ITERATION_WORK
            self.iteration += 1
            self.choose_move()
            if self.best_score >= 0:
                self.update_weights()
            # `stay_probability` takes effect in steps of one sixteenth.
            if self.best_score < 0 or (
                self.best_score < NO_MOVE and self.random.below(16) / 16 >= self.stay_probability
            ):
                self.move(self.best_variable, self.best_shift)
                if self.best_partner >= 0:
                    self.move(self.best_partner, -self.best_shift)
                self.commit()
        return t + 1 < self.steps

    def choose_move(self) -> None:
        self.best_score = NO_MOVE
        violated = len(self.current.violated)
        first = self.random.below(violated)
        for k in range(min(violated, self.breadth)):
            self.consider_repairs(self.current.violated[(first + k) % violated], _CANDIDATES)
        if violated == 0 or (self.fewest_violated == 0 and self.current.objective >= self.cost):
            self.consider_improvements(_FEW_CANDIDATES if violated else _CANDIDATES)

    def consider_improvements(self, candidates: int) -> None:
        """Considers moves that lower the objective: by one unit, and by a jump of random length."""
        size = len(self.core.variables)
        place = self.random.below(size)
        for _ in range(min(size, _SCANS_PER_CANDIDATE * candidates)):
            place = place + 1 if place + 1 < size else 0
            j = self.core.variables[place]
            shift = -1 if self.current.objective_delta(j, 1) > 0 else 1
            distance = self.current.distance_to_bound(j, upward=shift > 0)
            self.current.work += 1
            if (
                distance > 0
                and self.tabu_until[j] <= self.iteration
                and self.current.objective_delta(j, shift) < 0
            ):
                self.consider(j, shift)
                if distance > 1:
                    self.consider(j, shift * max(distance >> self.random.below(_JUMP_SCALES), 1))
                candidates -= 1
                if candidates == 0:
                    return

    def consider(self, j: int, shift: int) -> None:
        """Scores a move together with its partner's. Ties go to the earlier end of a tenure."""
        score = self.weights.score(j, shift)
        partner = self.partner(j, shift)
        if partner >= 0:
            self.current.push(j, shift)
            partner_score = self.weights.score(partner, -shift)
            self.current.pop()
            # A search that can wait for the weights takes a partner only if that does no harm.
            if self.stay_probability > 0 and partner_score > 0:
                partner = -1
            else:
                score += partner_score
        if score < self.best_score or (
            score == self.best_score and self.tabu_until[j] < self.tabu_until[self.best_variable]
        ):
            self.best_score, self.best_variable, self.best_shift = score, j, shift
            self.best_partner = partner

    def partner(self, j: int, shift: int) -> int:
        """Returns a variable whose opposite move keeps j's group satisfied, or -1."""
        group = self.groups[j]
        if group < 0 or self.current.activity[group] != 1:
            return -1
        other = self.holder[group]
        if shift < 0:
            place = self.random.below(self.core.lengths[group])
            entry = self.core.entries[self.current.constraints.offsets[group] + place]
            other = self.current.constraints.columns[entry]
        return other if other != j and other in self.core.variables else -1

    def move(self, j: int, shift: int) -> None:
        self.current.push(j, shift)
        self.tabu_until[j] = self.iteration + _MIN_TENURE + self.random.below(self.tenure)
        if self.groups[j] >= 0:
            self.holder[self.groups[j]] ^= j

    def update_weights(self) -> None:
        if len(self.current.violated) == 0:
            self.weights.objective = min(
                self.weights.objective * (1 + self.objective_growth), _MAX_OBJECTIVE_WEIGHT
            )
        elif self.fewest_violated:
            self.weights.objective = max(
                self.weights.objective * _OBJECTIVE_DECAY, _MIN_OBJECTIVE_WEIGHT
            )
        for i in self.current.violated:
            self.weights.constraint[i] += self.weights.initial_weights[i] * _WEIGHT_INCREMENT
        self.current.work += len(self.current.violated)


class FeasibilityJumpRelinking(FeasibilityJump):
    core: RelinkingCore = part()
