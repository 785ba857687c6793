"""The serial steps for structured formulas: unit propagation, and dynamic clause weights."""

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

UNIT = 256  # the weight of a soft clause of average cost, so that lighter ones have some too
_HEAVIEST = 1 << 30  # of the level, so that scores fit 64 bits
_PER_MILLE = 1000

# How soft clauses gain weight where no flip improves.
EACH_FALSE = 0  # as in NuWLS: each false one, up to a limit
ALL_ALIKE = 1  # as in SPB-MaxSAT: all of them, in proportion to their costs


class OnClauses(Routine):
    """Entries of the lists are twice an index, plus 1 if the literal is negated. The hard clauses
    come first, and soft clauses of one literal are among the others."""

    n: int = given()
    m: int = given()
    hard: int = given()
    starts: Int32Array = table()
    literals: Int32Array = table()
    firsts: Int32Array = table()
    occurrences: Int32Array = table()
    x: Int8Array = row()


class Propagation(OnClauses):
    """Sets the literal of a hard unit clause if there is one, or else of a soft one, or else a
    random variable."""

    open_literals: Int32Array = scratch("m")  # or 0 once the clause holds
    units: Int32Array = scratch("m")  # two stacks: from 0, and from `hard`
    unset: Int32Array = scratch("n")
    place: Int32Array = scratch("n")  # in that list, or -1
    left: int = 0
    hard_top: int = 0
    soft_top: int = 0

    def start(self) -> None:
        self.left = self.n
        self.soft_top = self.hard
        for v in range(self.n):
            self.unset[v] = v
            self.place[v] = v
        for c in range(self.m):
            self.open_literals[c] = self.starts[c + 1] - self.starts[c]
            if self.open_literals[c] == 1:
                self.push(c)

    def push(self, c: int) -> None:
        if c < self.hard:
            self.units[self.hard_top] = c
            self.hard_top += 1
        else:
            self.units[self.soft_top] = c
            self.soft_top += 1

    def pop(self, bottom: int, top: int) -> int:
        """A random clause of a stack, which then ends at `top`."""
        at = bottom + self.random.below(top + 1 - bottom)
        c = self.units[at]
        self.units[at] = self.units[top]
        return c

    def next_literal(self) -> int:
        while self.hard_top > 0 or self.soft_top > self.hard:
            if self.hard_top > 0:
                self.hard_top -= 1
                c = self.pop(0, self.hard_top)
            else:
                self.soft_top -= 1
                c = self.pop(self.hard, self.soft_top)
            if self.open_literals[c] == 1:
                for at in range(self.starts[c], self.starts[c + 1]):
                    if self.place[self.literals[at] >> 1] >= 0:
                        return self.literals[at]
        v = self.unset[self.random.below(self.left)]
        return 2 * v + self.random.below(2)

    def step(self, t: int) -> bool:
        literal = self.next_literal()
        v = literal >> 1
        self.x[v] = 1 - (literal & 1)
        self.left -= 1
        last = self.unset[self.left]
        self.unset[self.place[v]] = last
        self.place[last] = self.place[v]
        self.place[v] = -1
        for at in range(self.firsts[v], self.firsts[v + 1]):
            c = self.occurrences[at] >> 1
            if (self.occurrences[at] ^ literal) & 1 == 0:
                self.open_literals[c] = 0
            elif self.open_literals[c] > 0:
                self.open_literals[c] -= 1
                if self.open_literals[c] == 1:
                    self.push(c)
        return self.left > 0


class Dynamic(OnClauses):
    """Flips the best of a sample of the improving variables, so a flip costs its own clauses. Where
    none improves, false clauses gain weight, and a variable of one of them is flipped."""

    costs: Int64Array = table()  # of the soft clauses, from `hard` on
    relative: Int32Array = table()  # those costs, with a mean of UNIT
    constant: int = given()
    penalty_weight: int = given()
    penalty_cap: int = given()
    steps: int = given()
    rule: int = given()
    sample: int = given()
    hard_rise: int = given()
    soft_limit: int = given()
    memory: int = given()  # local optima, after which soft weights sink; 0 is never
    walk: int = given()  # per mille of the flips at a local optimum are random
    cost: int = row()

    value: Int8Array = scratch("n")
    score: Int64Array = scratch("n")
    stamp: Int32Array = scratch("n")
    good: Int32Array = scratch("n")  # the variables whose score is above 0
    good_at: Int32Array = scratch("n")  # their places there, plus 1
    tally: Int32Array = scratch("2 * m")  # of true literals: their count, and their XOR
    weight: Int64Array = scratch("m")
    false: Int32Array = scratch("m")  # two lists of clauses: from 0, and from `hard`
    false_at: Int32Array = scratch("m")
    changed: Int32Array = scratch("n")  # the flips since the best solution was written
    goods: int = 0
    hard_end: int = 0
    soft_end: int = 0
    objective: int = 0
    best: int = 0
    changes: int = 0
    optima: int = 0  # since soft weights last sank
    level: int = 0  # of all soft weights together, in 1024ths

    def start(self) -> None:
        self.soft_end = self.hard
        self.objective = self.constant
        for v in range(self.n):
            self.value[v] = self.x[v]
        for c in range(self.m):
            for at in range(self.starts[c], self.starts[c + 1]):
                literal = self.literals[at]
                if self.value[literal >> 1] != literal & 1:
                    self.tally[2 * c] += 1
                    self.tally[2 * c + 1] ^= literal >> 1
            if self.tally[2 * c] == 0:
                self.list_false(c)
            if c < self.hard:
                self.reweigh(c, UNIT)
            elif self.hard == 0:
                self.reweigh(c, self.relative[c])
        self.best = self.total()

    def total(self) -> int:
        return self.objective + self.penalty_weight * min(self.hard_end, self.penalty_cap)

    def list_false(self, c: int) -> None:
        if c < self.hard:
            at = self.hard_end
            self.hard_end += 1
        else:
            at = self.soft_end
            self.soft_end += 1
            self.objective += self.costs[c - self.hard]
        self.false[at] = c
        self.false_at[c] = at

    def unlist_false(self, c: int) -> None:
        if c < self.hard:
            self.hard_end -= 1
            last = self.false[self.hard_end]
        else:
            self.soft_end -= 1
            last = self.false[self.soft_end]
            self.objective -= self.costs[c - self.hard]
        self.false[self.false_at[c]] = last
        self.false_at[last] = self.false_at[c]

    def raise_score(self, v: int, amount: int) -> None:
        self.score[v] += amount
        if self.score[v] > 0 and self.good_at[v] == 0:
            self.good[self.goods] = v
            self.goods += 1
            self.good_at[v] = self.goods

    def lower_score(self, v: int, amount: int) -> None:
        self.score[v] -= amount
        if self.score[v] <= 0 and self.good_at[v] > 0:
            self.goods -= 1
            last = self.good[self.goods]
            self.good[self.good_at[v] - 1] = last
            self.good_at[last] = self.good_at[v]
            self.good_at[v] = 0

    def reweigh(self, c: int, more: int) -> None:
        self.weight[c] += more
        if self.tally[2 * c] == 1:
            self.lower_score(self.tally[2 * c + 1], more)
        elif self.tally[2 * c] == 0:
            for at in range(self.starts[c], self.starts[c + 1]):
                self.raise_score(self.literals[at] >> 1, more)

    def flip(self, v: int) -> None:
        before = self.score[v]
        now = 1 - self.value[v]
        self.value[v] = now
        for at in range(self.firsts[v], self.firsts[v + 1]):
            c = self.occurrences[at] >> 1
            count = self.tally[2 * c]
            sole = self.tally[2 * c + 1]
            self.tally[2 * c + 1] = sole ^ v
            if now != self.occurrences[at] & 1:
                self.tally[2 * c] = count + 1
                if count == 1:
                    self.raise_score(sole, self.weight[c])
                elif count == 0:
                    self.unlist_false(c)
                    for k in range(self.starts[c], self.starts[c + 1]):
                        self.lower_score(self.literals[k] >> 1, self.weight[c])
            else:
                self.tally[2 * c] = count - 1
                if count == 2:
                    self.lower_score(sole ^ v, self.weight[c])
                elif count == 1:
                    self.list_false(c)
                    for k in range(self.starts[c], self.starts[c + 1]):
                        self.raise_score(self.literals[k] >> 1, self.weight[c])
        self.lower_score(v, self.score[v] + before)
        self.raise_score(v, 0)

    def better(self, v: int, other: int) -> int:
        """The one of higher score, or else the one that has stood still longer."""
        ahead = self.score[v] - self.score[other]
        return v if ahead > 0 or (ahead == 0 and self.stamp[v] < self.stamp[other]) else other

    def best_of_the_good(self) -> int:
        v = self.good[self.random.below(self.goods)]
        if self.random.below(_PER_MILLE) < self.walk // 8:
            return v
        for k in range(min(self.goods, self.sample)):
            v = self.better(
                self.good[k if self.goods <= self.sample else self.random.below(self.goods)], v
            )
        return v

    def press(self) -> None:
        for at in range(self.hard_end):
            self.reweigh(self.false[at], self.hard_rise)
        if self.objective < self.best and self.hard > 0:
            return
        if self.rule == ALL_ALIKE:
            before = self.level >> 10
            self.level = min(self.level + 1024 + before, _HEAVIEST)
            for c in range(self.hard, self.m):
                self.reweigh(c, ((self.level >> 10) - before) * self.relative[c - self.hard])
        elif self.hard_end == 0:
            for at in range(self.hard, self.soft_end):
                c = self.false[at]
                if self.weight[c] < self.soft_limit * self.relative[c - self.hard]:
                    self.reweigh(c, self.relative[c - self.hard])
            self.optima += 1
            if self.memory and self.optima >= max(self.memory, self.m >> 6):
                self.forget()

    def forget(self) -> None:
        """Soft clauses that hold lose a quarter of what they have gained."""
        self.optima = 0
        for c in range(self.hard, self.m):
            less = self.weight[c] - self.relative[c - self.hard] + 3 >> 2
            if less > 0 and self.tally[2 * c] > 0:
                self.weight[c] -= less
                if self.tally[2 * c] == 1:
                    self.raise_score(self.tally[2 * c + 1], less)

    def from_a_false_clause(self) -> int:
        if self.hard_end > 0:
            c = self.false[self.random.below(self.hard_end)]
        else:
            c = self.false[self.hard + self.random.below(self.soft_end - self.hard)]
        first = self.starts[c]
        v = self.literals[first + self.random.below(self.starts[c + 1] - first)] >> 1
        if self.random.below(_PER_MILLE) >= self.walk:
            for at in range(first, self.starts[c + 1]):
                v = self.better(self.literals[at] >> 1, v)
        return v

    def note(self, v: int) -> None:
        """A new best solution costs only the flips since the last."""
        if self.changes < self.n:
            self.changed[self.changes] = v
        self.changes += 1
        if self.total() >= self.best:
            return
        self.best = self.total()
        for k in range(min(self.changes, self.n)):
            u = self.changed[k] if self.changes <= self.n else k
            self.x[u] = self.value[u]
        self.changes = 0

    def step(self, t: int) -> bool:
        if self.goods > 0:
            v = self.best_of_the_good()
        elif self.hard_end == 0 and self.soft_end == self.hard:
            return False
        else:
            self.press()
            v = self.from_a_false_clause()
        self.flip(v)
        self.stamp[v] = t + 1
        self.note(v)
        return t + 1 < self.steps

    def finish(self) -> None:
        self.cost = self.best
