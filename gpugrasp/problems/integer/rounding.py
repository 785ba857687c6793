"""Constructs a solution by randomised rounding of the linear relaxation (Raghavan and Thompson,
1987), with propagation after each choice, as in the fix-and-propagate heuristics of MIP solvers.

Variables are fixed one at a time, and never changed again. Those that a tight constraint restricts
go next. There is no backtracking, so the result may be infeasible. `lowest` and `highest` always
bound each constraint's activity, over all values of the variables that are not yet fixed.
"""

import math

from gpugrasp.compiler.containers import FloatArray, Int8Array, Int32Array, Int64Array, IntList
from gpugrasp.compiler.language import Routine, given, part, row, scratch, table
from gpugrasp.problems.integer.solution import Solution

_MAX_SCANS = 4  # A constraint is searched at most so often for the variables that it restricts.
_VARIABLES_PER_STEP = 64
_RESOLUTION = 1024  # Rounding adds a random multiple of 1 / _RESOLUTION, and then rounds down.
_OPEN, _QUEUED, _FIXED = range(3)


class PartialSolution(Solution):
    widest: Int64Array = table()  # One variable can change each activity by at most this.

    lowest: Int64Array = scratch("m")
    highest: Int64Array = scratch("m")
    scans: Int8Array = scratch("m")
    state: Int8Array = scratch("n")
    restricted: IntList = part(capacity="n")  # This is a stack of the queued variables.

    def add_range(self, j: int, low: int, high: int, sign: int) -> None:
        """Adds a range of j to the bounds on the activities, or removes it if `sign` is -1."""
        for i, a in self.columns.items(j):
            self.lowest[i] += sign * min(a * low, a * high)
            self.highest[i] += sign * max(a * low, a * high)

    def clipped(self, j: int, value: int) -> int:
        return min(max(value, self.lower[j]), self.upper[j])

    def nearest_allowed(self, j: int, value: int) -> int:
        """Returns the nearest value that leaves all of j's constraints satisfiable, if any does."""
        low, high = self.lower[j], self.upper[j]
        for i, a in self.columns.items(j):
            # The activity has this much slack up to its upper limit, and down to its lower one.
            above, below = self.most[i] - self.lowest[i], self.highest[i] - self.least[i]
            if 0 <= min(above, below) < self.widest[i]:
                span = self.upper[j] - self.lower[j]
                high = min(high, self.lower[j] + min((above if a > 0 else below) // abs(a), span))
                low = max(low, self.upper[j] - min((below if a > 0 else above) // abs(a), span))
        return min(max(value, low), high) if low <= high else self.clipped(j, value)

    def fix(self, j: int, value: int) -> None:
        """Fixes a variable, and queues others whose coefficient exceeds a constraint's slack."""
        self.x[j] = value
        self.state[j] = _FIXED
        self.add_range(j, self.lower[j], self.upper[j], -1)
        self.add_range(j, value, value, 1)
        for i in self.columns[j]:
            slack = min(self.most[i] - self.lowest[i], self.highest[i] - self.least[i])
            if 0 <= slack < self.widest[i] and self.scans[i] < _MAX_SCANS:
                self.scans[i] += 1
                for k, a in self.constraints.items(i):
                    if self.state[k] == _OPEN and abs(a) > slack:
                        self.state[k] = _QUEUED
                        self.restricted.append(k)


class RandomisedRounding(Routine):
    many_registers = True

    n: int = given()
    relaxed: FloatArray = table()  # This is the solution of the relaxation, or a guess at it.
    # The first `support` variables of `priority` are those whose relaxed value differs from the
    # value nearest to 0 within their bounds. Those that differ most come first.
    support: int = given()
    priority: Int32Array = table()
    cost: int = row()

    partial: PartialSolution = part()
    order: Int32Array = scratch("n")
    visited: int = 0  # This many variables of `order` have had their turn.

    def start(self) -> None:
        for j in range(self.n):
            self.partial.add_range(j, self.partial.lower[j], self.partial.upper[j], 1)
            # In this shuffle, a variable of the support comes earlier by at most about a quarter
            # of the support. The others are shuffled freely, behind it.
            first = max(j - self.support // 4 - 1, 0) if j < self.support else self.support
            other = first + self.random.below(j - first + 1)
            self.order[j] = self.order[other]
            self.order[other] = self.priority[j]

    def step(self, t: int) -> bool:
        for _ in range(_VARIABLES_PER_STEP):
            if len(self.partial.restricted) > 0:
                self.round_variable(self.partial.restricted.pop())
            elif self.visited < self.n:
                if self.partial.state[self.order[self.visited]] == _OPEN:
                    self.round_variable(self.order[self.visited])
                self.visited += 1
        return len(self.partial.restricted) > 0 or self.visited < self.n

    def round_variable(self, j: int) -> None:
        # The noise keeps clear of 0 and 1, so that a value that is nearly whole is kept.
        noise = (1 + self.random.below(_RESOLUTION - 2)) / _RESOLUTION
        self.partial.fix(j, self.partial.nearest_allowed(j, math.floor(self.relaxed[j] + noise)))

    def finish(self) -> None:
        for j in range(self.n):
            if self.partial.state[j] != _FIXED:  # Time has run out.
                self.partial.x[j] = self.partial.clipped(j, math.floor(self.relaxed[j]))
        self.cost = self.partial.evaluate()
