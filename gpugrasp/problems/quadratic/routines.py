"""Chains of flips, for what single flips cannot do."""

from gpugrasp.compiler.language import (
    Int8Array,
    Int32Array,
    Int64Array,
    Routine,
    given,
    row,
    scratch,
    table,
)

_NONE = 1 << 62
_MOST_READS = 1 << 21  # A chain ends after so many, so that a step is short on any instance.
_FINE = 8  # bits of the temperature below one unit of cost


class Chains(Routine):
    """Anneals over chains. A chain flips a random variable, and then others that its flips have
    touched: one that now gains if there is any, and else the one that they pull on hardest. The
    first kind mends what constraints the chain has broken, and the second moves a whole domain. The
    chain is cut back to its best length, and that is taken or undone.

    The temperature follows the share of chains that go uphill, which falls as the search goes on.
    """

    n: int = given()
    steps: int = given()
    first_odds: int = given()  # one chain in so many is to go uphill, at first
    last_odds: int = given()
    longest: int = given()  # log2 of the most flips that gain nothing, in a chain
    linear: Int64Array = table()
    offsets: Int32Array = table()
    columns: Int32Array = table()
    weights: Int64Array = table()
    x: Int8Array = row()
    cost: int = row()

    value: Int8Array = scratch("n")
    field: Int64Array = scratch("n")
    before: Int64Array = scratch("n")  # a touched variable's field, when the chain began
    mark: Int32Array = scratch("n")
    touched: Int32Array = scratch("n")  # the chain's own variables, and then the others
    changed: Int32Array = scratch("n")  # the variables flipped since the best solution
    is_changed: Int8Array = scratch("n")
    changes: int = 0
    touches: int = 0
    total: int = 0
    best: int = 0
    heat: int = 0

    def start(self) -> None:
        doubled = 0  # Each coupling is met from both its ends.
        for v in range(self.n):
            field = self.linear[v]
            for at in range(self.offsets[v], self.offsets[v + 1]):
                field += self.weights[at] * self.x[self.columns[at]]
            self.field[v] = field
            self.value[v] = self.x[v]
            doubled += (field + self.linear[v]) * self.x[v]
        self.best = self.total = doubled >> 1

    def flip(self, v: int) -> None:
        sign = 1 - 2 * self.value[v]
        self.value[v] += sign
        self.total += sign * self.field[v]
        for at in range(self.offsets[v], self.offsets[v + 1]):
            self.field[self.columns[at]] += sign * self.weights[at]

    def touch(self, v: int, mark: int) -> None:
        if self.mark[v] != mark:
            self.mark[v] = mark
            self.before[v] = self.field[v]
            self.touched[self.touches] = v
            self.touches += 1

    def next_place(self, length: int, may_pull: bool) -> int:
        """In `touched`, or -1."""
        gaining = pulled = -1
        gain = pull = 0
        for at in range(length, self.touches):
            v = self.touched[at]
            sign = 1 - 2 * self.value[v]
            if sign * self.field[v] < gain:
                gain = sign * self.field[v]
                gaining = at
            if may_pull and sign * (self.field[v] - self.before[v]) < pull:
                pull = sign * (self.field[v] - self.before[v])
                pulled = at
        return gaining if gaining >= 0 else pulled

    def accepts(self, delta: int, t: int) -> bool:
        odds = self.first_odds + (self.last_odds - self.first_odds) * t // self.steps
        if delta <= 0:
            return True
        # Halvings of a random number make a threshold that is about exponential.
        threshold = self.heat * self.random.below(256) >> 8
        while self.random.below(2) and threshold < _NONE >> 2:
            threshold += self.heat
        if delta <= threshold >> _FINE:
            self.heat -= self.heat >> 4
            return True
        if self.random.below(odds) == 0 or self.heat < delta:
            self.heat = min(self.heat + (self.heat >> 4) + 1, _NONE >> 10)
        return False

    def step(self, t: int) -> bool:
        began = self.total
        pulls = self.random.below(1 << self.random.below(self.longest + 1))
        self.touches = 0
        self.touch(self.random.below(self.n), t + 1)
        length = place = best_length = reads = 0
        least = _NONE
        while place >= 0 and 2 * length < self.n and reads < _MOST_READS:
            v = self.touched[place]
            self.touched[place] = self.touched[length]
            self.touched[length] = v
            length += 1
            for at in range(self.offsets[v], self.offsets[v + 1] if self.touches < self.n else 0):
                self.touch(self.columns[at], t + 1)
            last = self.total
            self.flip(v)
            pulls -= int(length > 1 and self.total >= last)
            if self.total < least:
                least = self.total
                best_length = length
            place = self.next_place(length, pulls > 0)
            reads += self.touches
        kept = best_length if self.accepts(least - began, t) else 0
        for at in range(kept, length):
            self.flip(self.touched[at])
        for at in range(kept):
            self.note_change(self.touched[at])
        if self.total < self.best:
            self.keep_best()
        return t + 1 < self.steps

    def note_change(self, v: int) -> None:
        if not self.is_changed[v]:
            self.is_changed[v] = 1
            self.changed[self.changes] = v
            self.changes += 1

    def keep_best(self) -> None:
        """Copies only what has changed, so that a new best costs no pass over all variables."""
        self.best = self.total
        for at in range(self.changes):
            v = self.changed[at]
            self.x[v] = self.value[v]
            self.is_changed[v] = 0
        self.changes = 0

    def finish(self) -> None:
        self.cost = self.best
