"""A solution that moves through infeasible ones, under a weight for each row."""

from gpugrasp.compiler.language import (
    FloatArray,
    Int8Array,
    Int32Array,
    Int64Array,
    given,
    row,
    scratch,
    table,
)
from gpugrasp.problems.integer.rows import Rows

STEP = 2000  # entries of the matrix that a step reads. Moves differ too much to be counted instead.
LONGEST_CHAIN = 32


class Walk(Rows):
    """Only the variables of a core move: those that the relaxation leaves most in doubt, and those
    that differ from it. Each trajectory draws the size of its own."""

    steps: int = given()
    nonzeros: int = given()
    quadratic: int = given()  # 0 if it is not, 1 if pairs are only listed, 2 if also in `dense`
    core: int = given()  # its least size, as a multiple of `doubtful`; 0 for all variables
    doubtful: int = given()
    ranks: Int32Array = table()  # of each variable, by its reduced cost
    dense: Int64Array = table()
    first_weights: FloatArray = table()

    value: Int32Array = scratch("n")
    weight: FloatArray = scratch("m")
    price: FloatArray = scratch("2")  # the objective's weight, and a temperature
    broken: Int32Array = scratch("m")  # the rows that are violated
    broken_at: Int32Array = scratch("m")
    free: Int8Array = scratch("n")
    movable: Int32Array = scratch("n")
    ends: Int32Array = scratch("m")  # of each row's entries in the core
    entries: Int32Array = scratch("nonzeros")
    changed: Int32Array = scratch("n")  # since x was last written
    is_changed: Int8Array = scratch("n")
    chain: Int32Array = scratch(f"{LONGEST_CHAIN}")  # moves that `field` does not know of yet
    shifts: Int32Array = scratch(f"{LONGEST_CHAIN}")
    count: int = 0  # of the violated rows
    fewest: int = 0
    movables: int = 0
    changes: int = 0
    links: int = 0
    spent: int = 0

    def frees(self, j: int, size: int) -> bool:
        return size == 0 or self.ranks[j] <= size or abs(self.x[j] - self.relaxed[j]) > 0.01

    def load(self) -> None:
        self.score()
        size = self.core * self.doubtful * (1 + self.random.below(6)) // 2
        for j in range(self.n):
            self.value[j] = self.x[j]
            if self.lower[j] < self.upper[j] and self.frees(j, size):
                self.free[j] = 1
                self.movable[self.movables] = j
                self.movables += 1
        for r in range(self.m):
            self.weight[r] = self.first_weights[r]
            if self.shortfall(r, self.activity[r]):
                self.note_broken(r)
            first = end = self.row_offsets[r]
            for at in range(first, self.row_offsets[r + 1]):
                if self.free[self.row_variables[at]]:
                    other = first + self.random.below(end - first + 1)
                    self.entries[end] = self.entries[other]
                    self.entries[other] = at
                    end += 1
            self.ends[r] = end
        self.fewest = self.count
        self.price[0] = 1.0

    def note_broken(self, r: int) -> None:
        self.broken[self.count] = r
        self.broken_at[r] = self.count
        self.count += 1

    def pair_cost(self, j: int, k: int) -> int:
        if self.quadratic == 2:
            return self.dense[k * self.n + j]
        low = self.pair_offsets[j]
        high = self.pair_offsets[j + 1]
        while low < high:
            middle = (low + high) >> 1
            if self.partners[middle] == k:
                return self.pair_costs[middle]
            if self.partners[middle] < k:
                low = middle + 1
            else:
                high = middle
        return 0

    def added_cost(self, j: int, shift: int) -> int:
        slope = self.field[j]
        if self.quadratic:
            slope += self.squares[j] * (2 * self.value[j] + shift)
            for k in range(self.links):
                slope += self.pair_cost(j, self.chain[k]) * self.shifts[k]
        return slope * shift

    def energy(self, j: int, shift: int) -> float:
        """What a move would add to the weighted sum of the objective and the shortfalls."""
        total = self.price[0] * self.added_cost(j, shift)
        for at in range(self.offsets[j], self.offsets[j + 1]):
            r = self.rows[at]
            before = self.activity[r]
            more = self.shortfall(r, before + self.factors[at] * shift) - self.shortfall(r, before)
            total += self.weight[r] * more
        self.spent += 4 + self.offsets[j + 1] - self.offsets[j]
        return total

    def shift_rows(self, j: int, shift: int) -> None:
        self.value[j] += shift
        for at in range(self.offsets[j], self.offsets[j + 1]):
            r = self.rows[at]
            was_broken = self.shortfall(r, self.activity[r]) > 0
            self.activity[r] += self.factors[at] * shift
            if (self.shortfall(r, self.activity[r]) > 0) == was_broken:
                continue
            if was_broken:
                self.count -= 1
                self.broken[self.broken_at[r]] = self.broken[self.count]
                self.broken_at[self.broken[self.count]] = self.broken_at[r]
            else:
                self.note_broken(r)
        self.spent += 4 + self.offsets[j + 1] - self.offsets[j]

    def push(self, j: int, shift: int) -> None:
        """Makes a move that can still be taken back."""
        self.objective += self.added_cost(j, shift)
        self.chain[self.links] = j
        self.shifts[self.links] = shift
        self.links += 1
        self.shift_rows(j, shift)

    def pop(self) -> None:
        self.links -= 1
        j = self.chain[self.links]
        self.shift_rows(j, -self.shifts[self.links])
        self.objective -= self.added_cost(j, self.shifts[self.links])

    def commit(self) -> None:
        for k in range(self.links):
            j = self.chain[k]
            for at in range(self.pair_offsets[j], self.pair_offsets[j + 1]):
                self.field[self.partners[at]] += self.pair_costs[at] * self.shifts[k]
            self.spent += (self.pair_offsets[j + 1] - self.pair_offsets[j]) >> 2
            if not self.is_changed[j]:
                self.is_changed[j] = 1
                self.changed[self.changes] = j
                self.changes += 1
        self.links = 0
        if self.count < self.fewest or (self.count == 0 and self.objective <= self.cost):
            self.fewest = self.count
            self.cost = self.cost if self.count else self.objective
            for k in range(self.changes):
                self.x[self.changed[k]] = self.value[self.changed[k]]
                self.is_changed[self.changed[k]] = 0
            self.changes = 0

    def mending(self, r: int, at: int) -> int:
        """The shift of an entry's variable that just mends the row, as far as its bounds allow."""
        j = self.row_variables[at]
        a = self.row_factors[at]
        rises = (self.activity[r] < self.least[r]) == (a > 0)
        room = self.upper[j] - self.value[j] if rises else self.value[j] - self.lower[j]
        if room > 1:
            room = min(room, 1 + (self.shortfall(r, self.activity[r]) - 1) // abs(a))
        return room if rises else -room

    def finish(self) -> None:
        if self.fewest:
            self.score()


class Between(Walk):
    """Moves the variables in which two solutions differ, and a random few of the others."""

    guide: Int32Array = row()

    def frees(self, j: int, size: int) -> bool:
        if self.x[j] != self.guide[j]:
            return True
        return self.random.below(self.ranks[j] + 4 * self.doubtful) < self.doubtful
