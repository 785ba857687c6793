"""Annealing over compound moves, which the rows themselves suggest."""

from gpugrasp.compiler.cooling import CoolingSchedule
from gpugrasp.compiler.language import (
    Int32Array,
    given,
    part,
    scratch,
)
from gpugrasp.problems.integer.walk import LONGEST_CHAIN, STEP, Between, Walk

_HALVINGS = 8  # of the share of worse moves that are taken
_FEEDBACK = 0.05  # by which one such move lowers the temperature
_GAIN = 0.02  # of a violated row's weight, at each step


class Repairs(Walk):
    """A trial shifts one variable, and then mends one broken row after another. That makes swaps
    under a cardinality or a knapsack, changes of choice in a group, and cycles in an assignment.

    The temperature follows the share of worse moves that are taken, so it needs no scale.
    """

    heat: int = given()  # that share at first, in thousandths
    cooling: CoolingSchedule = part(halvings=_HALVINGS)

    tried_in: Int32Array = scratch("n")  # the trial that last moved it
    trial: int = 0
    shift: int = 0  # of the variable that was last chosen

    def start(self) -> None:
        self.load()

    def mender(self, r: int, most: int) -> int:
        """The best of some variables that can lessen a row's shortfall, or -1."""
        first = self.row_offsets[r]
        length = self.ends[r] - first
        place = self.random.below(length)
        chosen = -1
        least = 0.0
        for _ in range(length):
            place = place + 1 if place + 1 < length else 0
            at = self.entries[first + place]
            j = self.row_variables[at]
            shift = self.mending(r, at)
            self.spent += 1
            if shift and self.tried_in[j] != self.trial:
                energy = self.energy(j, shift)
                if chosen < 0 or energy < least:
                    chosen, least = j, energy
                    self.shift = shift
                most -= 1
                if most == 0:
                    break
        return chosen

    def opener(self) -> int:
        if self.count and self.random.below(2):
            r = self.broken[self.random.below(self.count)]
            return self.mender(r, 1 << self.random.below(5))
        j = self.movable[self.random.below(self.movables)]
        rises = self.value[j] == self.lower[j] or (
            self.value[j] < self.upper[j] and self.random.below(2)
        )
        room = self.upper[j] - self.value[j] if rises else self.value[j] - self.lower[j]
        size = 1
        if room > 1 and self.random.below(2):
            size += self.random.below(
                min(room, 8 << self.random.below(20) if self.random.below(2) else 8)
            )
        self.shift = size if rises else -size
        return j

    def attempt(self, share: float) -> None:
        self.trial += 1
        allowed = self.price[0] * self.price[1] * self.random.exponential()
        count = self.count
        objective = self.objective
        offers = 1 << self.random.below(6)
        total = 0.0
        sound = False  # whether it has come to a solution that breaks no more rows
        j = self.opener()
        while j >= 0:
            total += self.energy(j, self.shift)
            self.tried_in[j] = self.trial
            self.push(j, self.shift)
            sound = self.count <= count
            if total <= allowed and (sound or self.random.below(4) == 0):
                if sound and self.objective > objective and total > 0:
                    self.price[1] *= 1 - _FEEDBACK
                self.commit()
                return
            if self.count == 0 or self.links == LONGEST_CHAIN:
                break
            if self.random.below(16) < (8 if sound else 1) or self.count > count + LONGEST_CHAIN:
                break
            j = self.mender(
                self.broken[self.count - 1 - self.random.below(min(self.count, 2))], offers
            )
        if sound and self.objective > objective:
            self.price[1] = (
                self.price[1] * (1 + _FEEDBACK * share) or (self.objective - objective) / 8
            )
        while self.links:
            self.pop()

    def step(self, t: int) -> bool:
        share = self.heat / 1000 * self.cooling.factor(t)
        while self.movables and self.spent < STEP * (t + 1):
            self.spent += 16
            self.attempt(share)
        if self.count == 0:
            self.price[0] = min(self.price[0] * (1 + _GAIN / min(self.m + 1, 16)), 1e100)
        for k in range(self.count):
            self.weight[self.broken[k]] = min(self.weight[self.broken[k]] * (1 + _GAIN), 1e150)
        return t + 1 < self.steps


class RepairsBetween(Between, Repairs):
    """The same search, as a relinking."""
