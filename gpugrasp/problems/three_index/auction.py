"""A search over partial assignments, in which the indices that are left over raise their bids."""

from gpugrasp.compiler.language import FloatArray, Int32Array, Int64Array, given, scratch, table
from gpugrasp.problems.three_index.routines import Triples

BIDS = 16  # in a step
_TENURE = 2  # turns for which a new triple stays
_RELIEF = 200  # raises that all of the i give up, once an assignment is whole


class TripleAuction(Triples):
    """A triple is worth the prices of its indices less its cost. An i that has none takes the
    candidate that adds the most worth, and displaces those in its way."""

    steps: int = given()
    spread: int = given()
    heat: int = given()  # a raise, in ten-thousandths of the spread
    first_prices: FloatArray = table()

    prices: FloatArray = scratch("3 * n")  # of each i, j and k
    idle: Int32Array = scratch("3 * n")  # those in no triple, likewise
    since: Int64Array = scratch("n")
    worth: FloatArray = scratch("n + 1")  # of the triple of each i, and 0 for none
    count: int = 0
    turn: int = 0

    def start(self) -> None:
        for at in range(3 * self.n):
            self.prices[at] = self.first_prices[at]
        for i in range(self.n):
            self.put(i, self.x[i], self.x[self.n + i])
            self.worth[i] = self.value(i, self.js[i], self.ks[i])
        self.cost = self.total

    def value(self, i: int, j: int, k: int) -> float:
        bids = self.prices[i] + self.prices[self.n + j] + self.prices[2 * self.n + k]
        return bids - self.price(i, j, k)

    def displace(self, i: int) -> None:
        """The owner n stands for none."""
        if i < self.n:
            self.with_j[self.js[i]] = self.with_k[self.ks[i]] = self.n
            self.idle[self.count] = i
            self.idle[self.n + self.count] = self.js[i]
            self.idle[2 * self.n + self.count] = self.ks[i]
            self.count += 1

    def employ(self, axis: int, index: int) -> None:
        first = axis * self.n
        for at in range(first, first + self.count):
            if self.idle[at] == index:
                self.idle[at] = self.idle[first + self.count - 1]

    def bid(self) -> None:
        i = self.idle[self.random.below(self.count)]
        chosen = i * self.listed + self.random.below(self.listed)
        best = -1e300
        for at in range(i * self.listed, (i + 1) * self.listed):
            j = self.candidates[2 * at]
            k = self.candidates[2 * at + 1]
            a = self.with_j[j]
            b = self.with_k[k]
            gain = self.value(i, j, k) - self.worth[a] - (self.worth[b] if a != b else 0.0)
            if gain > best and (j != self.js[i] or k != self.ks[i]):
                young = a < self.n and self.since[a] > self.turn
                if not young and not (b < self.n and self.since[b] > self.turn):
                    chosen, best = at, gain
        j = self.candidates[2 * chosen]
        k = self.candidates[2 * chosen + 1]
        self.displace(self.with_j[j])
        self.displace(self.with_k[k])
        self.employ(0, i)
        self.employ(1, j)
        self.employ(2, k)
        self.count -= 1
        self.put(i, j, k)
        self.worth[i] = self.value(i, j, k)
        self.since[i] = self.turn + 1 + self.random.below(_TENURE + 1)

    def step(self, t: int) -> bool:
        raised = self.spread * (self.heat / 10_000)
        for _ in range(BIDS):
            self.turn += 1
            if self.count == 0:
                if self.total < self.cost:
                    self.keep()
                poorest = 0
                for i in range(self.n):
                    self.prices[i] -= _RELIEF * raised
                    self.worth[i] -= _RELIEF * raised
                    poorest = i if self.worth[i] < self.worth[poorest] else poorest
                self.displace(poorest if self.random.below(2) else self.random.below(self.n))
            self.bid()
            for at in range(self.count):
                for axis in range(3):
                    self.prices[axis * self.n + self.idle[axis * self.n + at]] += raised
        return t + 1 < self.steps
