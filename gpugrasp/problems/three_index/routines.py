"""Three-index assignment by one move: a triple comes in, and those that it displaces share the
indices that are left."""

from gpugrasp.compiler.routines import Routine, given, row, scratch, table

TRIALS = 256  # in a step
_HALVINGS = 5  # of the temperature


class Triples(Routine):
    roomy = True

    n: int = given()
    listed: int = given()  # candidates of each i
    costs: list[int] = table(64)  # [i, j, k]
    candidates: list[int] = table(32)  # [i, listed, 2]: j and k, the most promising first
    x: list[int] = row(32)
    cost: list[int] = row(64)

    js: list[int] = scratch(32, "n")
    ks: list[int] = scratch(32, "n")
    with_j: list[int] = scratch(32, "n")  # the i that has each j
    with_k: list[int] = scratch(32, "n")
    paid: list[int] = scratch(64, "n")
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
        self.cost[0] = self.total

    def keep(self) -> None:
        self.cost[0] = self.total
        for i in range(self.n):
            self.x[i] = self.js[i]
            self.x[self.n + i] = self.ks[i]


class GreedyTriples(Triples):
    """In a random order, each i takes its first candidate that is still free."""

    order: list[int] = scratch(32, "n")
    done: list[int] = scratch(8, "n")

    def start(self) -> None:
        for i in range(self.n):
            self.put(i, i, i)
            other = self.random(i + 1)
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

    def step(self, t: int) -> bool:
        temperature = self.spread * (self.heat / 1000) * self.cooling(t, self.steps, _HALVINGS)
        for _ in range(TRIALS):
            i = self.random(self.n)
            at = i * self.listed + self.random(1 + self.random(self.listed))
            j = self.candidates[2 * at]
            k = self.candidates[2 * at + 1]
            if self.random(8) == 0:  # so that no triple is out of reach
                j = self.random(self.n)
                k = self.ks[i] if self.random(2) else self.random(self.n)
            self.insert(i, j, k, int(temperature * self.logarithm()))
            if self.total < self.cost[0]:
                self.keep()
        return t + 1 < self.steps


class GuideTriples(Triples):
    """Takes a random third of the guide's triples, and then those others that cost nothing."""

    guide: list[int] = row(32)

    def finish(self) -> None:
        for i in range(self.n):
            if self.random(3) == 0:
                self.insert(i, self.guide[i], self.guide[self.n + i], 1 << 62)
        for i in range(self.n):
            self.insert(i, self.guide[i], self.guide[self.n + i], 0)
        self.keep()
