"""Rounds the linear relaxation at random, and follows what each choice forces."""

import math

from gpugrasp.compiler.language import (
    Int8Array,
    Int32Array,
    Int64Array,
    given,
    scratch,
    table,
)
from gpugrasp.problems.integer.rows import Rows

_SCANS = 4  # of one row, for the variables that it forces
_AT_ONCE = 64  # variables in a step
_WAITING, _SET = 1, 2


class Rounding(Rows):
    leading: int = given()  # variables that the relaxation does not leave at rest
    turns: Int32Array = table()  # those first
    widest: Int64Array = table()  # the most that one variable can change each row

    lowest: Int64Array = scratch("m")  # the activity that each row can still reach
    highest: Int64Array = scratch("m")
    scans: Int8Array = scratch("m")
    order: Int32Array = scratch("n")
    forced: Int32Array = scratch("n")
    state: Int8Array = scratch("n")
    waiting: int = 0
    done: int = 0

    def start(self) -> None:
        for j in range(self.n):
            self.widen(j, self.lower[j], self.upper[j], 1)
            # Each keeps near its turn, and none passes from the leading ones to the others.
            first = max(j - self.leading // 4 - 1, 0) if j < self.leading else self.leading
            other = first + self.random.below(j - first + 1)
            self.order[j] = self.order[other]
            self.order[other] = self.turns[j]

    def widen(self, j: int, low: int, high: int, sign: int) -> None:
        for at in range(self.offsets[j], self.offsets[j + 1]):
            a = self.factors[at]
            self.lowest[self.rows[at]] += sign * min(a * low, a * high)
            self.highest[self.rows[at]] += sign * max(a * low, a * high)

    def allowed(self, j: int, value: int) -> int:
        """The nearest value that leaves all its rows within reach, if there is one."""
        low = self.lower[j]
        high = self.upper[j]
        for at in range(self.offsets[j], self.offsets[j + 1]):
            r = self.rows[at]
            a = self.factors[at]
            above = self.most[r] - self.lowest[r]
            below = self.highest[r] - self.least[r]
            if 0 <= min(above, below) < self.widest[r]:
                span = self.upper[j] - self.lower[j]
                high = min(high, self.lower[j] + min((above if a > 0 else below) // abs(a), span))
                low = max(low, self.upper[j] - min((below if a > 0 else above) // abs(a), span))
        return min(max(value, low), high) if low <= high else value

    def settle(self, j: int) -> None:
        wanted = math.floor(self.relaxed[j] + (1 + self.random.below(1022)) / 1024)
        value = self.allowed(j, min(max(wanted, self.lower[j]), self.upper[j]))
        self.x[j] = value
        self.state[j] = _SET
        self.widen(j, self.lower[j], self.upper[j], -1)
        self.widen(j, value, value, 1)
        for at in range(self.offsets[j], self.offsets[j + 1]):
            r = self.rows[at]
            room = min(self.most[r] - self.lowest[r], self.highest[r] - self.least[r])
            if 0 <= room < self.widest[r] and self.scans[r] < _SCANS:
                self.scans[r] += 1
                self.note_forced(r, room)

    def note_forced(self, r: int, room: int) -> None:
        for at in range(self.row_offsets[r], self.row_offsets[r + 1]):
            j = self.row_variables[at]
            if not self.state[j] and abs(self.row_factors[at]) > room:
                self.state[j] = _WAITING
                self.forced[self.waiting] = j
                self.waiting += 1

    def step(self, t: int) -> bool:
        for _ in range(_AT_ONCE):
            if self.waiting:
                self.waiting -= 1
                self.settle(self.forced[self.waiting])
            elif self.done < self.n:
                self.done += 1
                if not self.state[self.order[self.done - 1]]:
                    self.settle(self.order[self.done - 1])
        return self.waiting > 0 or self.done < self.n

    def finish(self) -> None:
        for j in range(self.n):
            if self.state[j] != _SET:  # time ran out
                self.x[j] = min(max(math.floor(self.relaxed[j]), self.lower[j]), self.upper[j])
        self.score()
