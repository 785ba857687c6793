"""Constraint weighting, after Feasibility Jump and Local-MIP."""

from gpugrasp.compiler.language import Int32Array, given, scratch, table
from gpugrasp.problems.integer.walk import STEP, Between, Walk

_OFFERS = 48  # moves that one row offers, and that the objective does
_NONE = 1e300
_BUMP = 0.25  # of its first weight, which a violated row gains
_FADE = 0.99  # of the objective's weight, until a solution is feasible


class Jumps(Walk):
    """Each turn makes the best of the moves that would just mend some violated rows, or lower the
    objective. Where none gains, those rows gain weight, or the objective does if there are none.

    Of the variables in an exactly-one group, one takes the place of another in a single move.
    """

    tenure: int = given()
    breadth: int = given()  # violated rows that offer moves at each turn
    patience: int = given()  # sixteenths of the turns with no gain in which nothing moves
    rise: int = given()  # thousandths that the objective's weight gains
    groups: Int32Array = table()  # the row of each variable's group, or -1

    holder: Int32Array = scratch("m")  # a group's variables that are 1, joined by exclusive or
    free_from: Int32Array = scratch("n")  # the turn at which a variable may move again
    best: Int32Array = scratch("3")  # a variable, its shift, and any partner
    turn: int = 0

    def start(self) -> None:
        self.load()
        for j in range(self.n):
            if self.groups[j] >= 0 and self.value[j]:
                self.holder[self.groups[j]] ^= j

    def partner(self, j: int, shift: int) -> int:
        group = self.groups[j]
        if group < 0 or self.activity[group] != 1:
            return -1
        other = self.holder[group]
        if shift < 0:
            first = self.row_offsets[group]
            other = self.row_variables[
                self.entries[first + self.random.below(self.ends[group] - first)]
            ]
        return other if other != j and self.free[other] else -1

    def consider(self, j: int, shift: int) -> None:
        energy = self.energy(j, shift)
        other = self.partner(j, shift)
        if other >= 0:
            self.push(j, shift)
            second = self.energy(other, -shift)
            self.pop()
            if self.patience and second > 0:
                other = -1
            else:
                energy += second
        older = energy == self.price[1] and self.free_from[j] < self.free_from[self.best[0]]
        if energy < self.price[1] or older:
            self.price[1] = energy
            self.best[0] = j
            self.best[1] = shift
            self.best[2] = other

    def offers_of_row(self, r: int) -> None:
        first = self.row_offsets[r]
        length = self.ends[r] - first
        place = self.random.below(length)
        offers = 0
        for _ in range(length):
            place = place + 1 if place + 1 < length else 0
            at = self.entries[first + place]
            shift = self.mending(r, at)
            self.spent += 1
            if shift and self.free_from[self.row_variables[at]] <= self.turn:
                self.consider(self.row_variables[at], shift)
                offers += 1
                if offers == _OFFERS:
                    return

    def offers_of_objective(self, most: int) -> None:
        place = self.random.below(self.movables)
        offers = 0
        for _ in range(min(self.movables, 32 * most)):
            place = place + 1 if place + 1 < self.movables else 0
            j = self.movable[place]
            shift = -1 if self.added_cost(j, 1) > 0 else 1
            self.spent += 1
            fits = self.lower[j] <= self.value[j] + shift <= self.upper[j]
            if fits and self.free_from[j] <= self.turn and self.added_cost(j, shift) < 0:
                self.consider(j, shift)
                room = self.upper[j] - self.value[j] if shift > 0 else self.value[j] - self.lower[j]
                if room > 1:
                    self.consider(j, shift * max(room >> self.random.below(20), 1))
                offers += 1
                if offers == most:
                    return

    def move(self, j: int, shift: int) -> None:
        self.push(j, shift)
        self.free_from[j] = self.turn + 2 + self.random.below(self.tenure)
        if self.groups[j] >= 0:
            self.holder[self.groups[j]] ^= j

    def step(self, t: int) -> bool:
        while self.spent < STEP * (t + 1):
            self.spent += 8
            self.turn += 1
            self.price[1] = _NONE
            first = self.random.below(self.count)
            for k in range(min(self.count, self.breadth)):
                self.offers_of_row(self.broken[(first + k) % self.count])
            if self.count == 0 or (self.fewest == 0 and self.objective >= self.cost):
                self.offers_of_objective(_OFFERS if self.count == 0 else _OFFERS // 4)
            if self.price[1] >= 0:
                self.add_weight()
            if self.price[1] < 0 or (
                self.price[1] < _NONE and self.random.below(16) >= self.patience
            ):
                self.move(self.best[0], self.best[1])
                if self.best[2] >= 0:
                    self.move(self.best[2], -self.best[1])
                self.commit()
        return t + 1 < self.steps

    def add_weight(self) -> None:
        if self.count == 0:
            self.price[0] = min(self.price[0] * (1 + self.rise / 1000), 1e200)
        elif self.fewest:
            self.price[0] = max(self.price[0] * _FADE, 1e-3)
        for k in range(self.count):
            r = self.broken[k]
            self.weight[r] += self.first_weights[r] * _BUMP
        self.spent += self.count


class JumpsBetween(Between, Jumps):
    """The same search, as a relinking."""
