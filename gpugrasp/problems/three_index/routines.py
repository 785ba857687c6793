"""Three-index assignment by one move: a triple comes in, and those that it displaces share the
indices that are left."""

from gpugrasp.compiler.cooling import CoolingSchedule
from gpugrasp.compiler.language import (
    Int8Array,
    Int32Array,
    Int64Array,
    Routine,
    given,
    part,
    row,
    scratch,
    table,
)

TRIALS = 256  # in a step
_HALVINGS = 5  # of the temperature


class Triples(Routine):
    many_registers = True

    n: int = given()
    listed: int = given()  # candidates of each i
    costs: Int64Array = table()  # [i, j, k]
    candidates: Int32Array = table()  # [i, listed, 2]: j and k, the most promising first
    x: Int32Array = row()
    cost: int = row()

    js: Int32Array = scratch("n")
    ks: Int32Array = scratch("n")
    with_j: Int32Array = scratch("n")  # the i that has each j
    with_k: Int32Array = scratch("n")
    paid: Int64Array = scratch("n")
    total: int = 0

    def price(self, i: int, j: int, k: int) -> int:
        return self.costs[(i * self.n + j) * self.n + k]

    def put(self, i: int, j: int, k: int) -> None:
        self.js[i] = j
        self.ks[i] = k
        self.with_j[j] = self.with_k[k] = i
        self.total += self.price(i, j, k) - self.paid[i]
        self.paid[i] = self.price(i, j, k)

    def insert(self, i: int, j: int, k: int, most: int) -> None:
        """Unless that adds more than `most` to the cost."""
        a = self.with_j[j]
        b = self.with_k[k]
        j0 = self.js[i]
        k0 = self.ks[i]
        added = self.price(i, j, k) - self.paid[i]
        if a == i and b == i:
            return
        if not (a != i and b != i and a != b):  # only one other triple is displaced
            other = b if a == i else a
            j1 = j0 if other == a else self.js[other]
            k1 = k0 if other == b else self.ks[other]
            if added + self.price(other, j1, k1) - self.paid[other] <= most:
                self.put(i, j, k)
                self.put(other, j1, k1)
            return
        j1 = self.js[b]
        k1 = self.ks[a]
        best = chosen = 0
        for way in range(4):
            both = self.price(a, j1 if way & 1 else j0, k0 if way & 2 else k1)
            both += self.price(b, j0 if way & 1 else j1, k1 if way & 2 else k0)
            if way == 0 or both < best:
                best = both
                chosen = way
        if added + best - self.paid[a] - self.paid[b] <= most:
            self.put(i, j, k)
            self.put(a, j1 if chosen & 1 else j0, k0 if chosen & 2 else k1)
            self.put(b, j0 if chosen & 1 else j1, k1 if chosen & 2 else k0)

    def start(self) -> None:
        for i in range(self.n):
            self.put(i, self.x[i], self.x[self.n + i])
        self.cost = self.total

    def keep(self) -> None:
        self.cost = self.total
        for i in range(self.n):
            self.x[i] = self.js[i]
            self.x[self.n + i] = self.ks[i]


class GreedyTriples(Triples):
    """In a random order, each i takes its first candidate that is still free."""

    order: Int32Array = scratch("n")
    done: Int8Array = scratch("n")

    def start(self) -> None:
        for i in range(self.n):
            self.put(i, i, i)
            other = self.random.below(i + 1)
            self.order[i] = self.order[other]
            self.order[other] = i
        for turn in range(self.n):
            i = self.order[turn]
            for at in range(i * self.listed, (i + 1) * self.listed):
                j = self.candidates[2 * at]
                k = self.candidates[2 * at + 1]
                if not self.done[self.with_j[j]] and not self.done[self.with_k[k]]:
                    self.insert(i, j, k, 1 << 62)
                    break
            self.done[i] = 1

    def finish(self) -> None:
        self.keep()


class TripleInsertion(Triples):
    """Anneals over candidates, of which it draws the more promising more often."""

    steps: int = given()
    spread: int = given()  # of the candidates' reduced costs
    heat: int = given()  # the first temperature, in thousandths of that
    cooling: CoolingSchedule = part(halvings=_HALVINGS)

    def step(self, t: int) -> bool:
        temperature = self.spread * (self.heat / 1000) * self.cooling.factor(t)
        for _ in range(TRIALS):
            i = self.random.below(self.n)
            at = i * self.listed + self.random.below(1 + self.random.below(self.listed))
            j = self.candidates[2 * at]
            k = self.candidates[2 * at + 1]
            if self.random.below(8) == 0:  # so that no triple is out of reach
                j = self.random.below(self.n)
                k = self.ks[i] if self.random.below(2) else self.random.below(self.n)
            self.insert(i, j, k, int(temperature * self.random.exponential()))
            if self.total < self.cost:
                self.keep()
        return t + 1 < self.steps


class GuideTriples(Triples):
    """Takes a random third of the guide's triples, and then those others that cost nothing."""

    guide: Int32Array = row()

    def finish(self) -> None:
        for i in range(self.n):
            if self.random.below(3) == 0:
                self.insert(i, self.guide[i], self.guide[self.n + i], 1 << 62)
        for i in range(self.n):
            self.insert(i, self.guide[i], self.guide[self.n + i], 0)
        self.keep()
