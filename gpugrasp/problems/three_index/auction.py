"""A search of our own over partial assignments, in the spirit of Bertsekas's (1979) auction.

Every index has a price. A triple's profit is the prices of its three indices less its cost. In each
turn, a free i takes the candidate that adds most to the total profit, and evicts the triples in its
way. Then the price of every free index rises, which draws triples toward it.

- There are always as many free i as free j and free k.
- The owner of a free j or k is n, which stands for nobody, and whose profit is 0.
- A free i keeps its last triple in `assignment`, whose total is thus right only if none is free.
- `x` and `cost` hold the best complete assignment so far.
"""

from gpugrasp.compiler.containers import FloatArray, IndexedSet, Int64Array
from gpugrasp.compiler.language import given, part, scratch, table
from gpugrasp.problems.three_index.triples import J, K, TripleRoutine

_TURNS_PER_STEP = 16
_LONGEST_TENURE = 2  # A new triple cannot be evicted by choice for up to this many turns.
_PRICE_CUT = 200  # At a complete assignment, the price of each i falls by this many increments.
_OF_I, _OF_J, _OF_K = range(3)  # These are the rows of the prices.


class TripleAuction(TripleRoutine):
    steps: int = given()
    spread: int = given()  # The reduced costs of one i's candidates span about so much.
    price_increment: float = given()  # It is a multiple of the spread.
    first_prices: FloatArray = table(3, "n")

    prices: FloatArray = scratch(3, "n")
    profits: FloatArray = scratch("n + 1")  # Each owner's triple has this profit.
    tabu_until: Int64Array = scratch("n + 1")  # Before this turn, an owner's triple is protected.
    free_is: IndexedSet = part(capacity="n")
    free_js: IndexedSet = part(capacity="n")
    free_ks: IndexedSet = part(capacity="n")
    turn: int = 0

    def start(self) -> None:
        self.load()
        for axis in range(3):
            for index in range(self.n):
                self.prices[axis, index] = self.first_prices[axis, index]
        for i in range(self.n):
            self.profits[i] = self.profit(i, self.x[J, i], self.x[K, i])

    def profit(self, i: int, j: int, k: int) -> float:
        prices = self.prices[_OF_I, i] + self.prices[_OF_J, j] + self.prices[_OF_K, k]
        return prices - self.assignment.costs[i, j, k]

    def evict(self, owner: int) -> None:
        if owner < self.n:
            j, k = self.assignment.js[owner], self.assignment.ks[owner]
            self.assignment.owner_of_j[j] = self.assignment.owner_of_k[k] = self.n
            self.free_is.add(owner)
            self.free_js.add(j)
            self.free_ks.add(k)

    def best_candidate(self, i: int) -> tuple[int, int]:
        """Returns a j and a k, which are those of a random candidate if all are tabu.

        The triple that i has just lost is tabu, and so is one that would evict a protected triple.
        """
        best_rank, best_gain = self.random.below(self.candidate_count), -1e300
        for rank in range(self.candidate_count):
            j, k = self.candidates[i, rank, J], self.candidates[i, rank, K]
            a, b = self.assignment.owner_of_j[j], self.assignment.owner_of_k[k]
            gain = self.profit(i, j, k) - self.profits[a] - (self.profits[b] if a != b else 0.0)
            if (
                gain > best_gain
                and (j != self.assignment.js[i] or k != self.assignment.ks[i])
                and max(self.tabu_until[a], self.tabu_until[b]) <= self.turn
            ):
                best_rank, best_gain = rank, gain
        return self.candidates[i, best_rank, J], self.candidates[i, best_rank, K]

    def bid(self, i: int) -> None:
        j, k = self.best_candidate(i)
        self.evict(self.assignment.owner_of_j[j])
        self.evict(self.assignment.owner_of_k[k])
        self.free_is.discard(i)
        self.free_js.discard(j)
        self.free_ks.discard(k)
        self.assignment.assign(i, j, k)
        self.profits[i] = self.profit(i, j, k)
        self.tabu_until[i] = self.turn + 1 + self.random.below(_LONGEST_TENURE + 1)

    def reopen(self, price_cut: float) -> None:
        """Lowers the price of each i, and evicts the least profitable triple or a random one."""
        poorest = 0
        for i in range(self.n):
            self.prices[_OF_I, i] -= price_cut
            self.profits[i] -= price_cut
            poorest = i if self.profits[i] < self.profits[poorest] else poorest
        self.evict(poorest if self.random.below(2) else self.random.below(self.n))

    def step(self, t: int) -> bool:
        increment = self.spread * self.price_increment
        for _ in range(_TURNS_PER_STEP):
            self.turn += 1
            if len(self.free_is) == 0:
                if self.assignment.total < self.cost:
                    self.save()
                self.reopen(_PRICE_CUT * increment)
            self.bid(self.free_is[self.random.below(len(self.free_is))])
            for at in range(len(self.free_is)):
                self.prices[_OF_I, self.free_is[at]] += increment
                self.prices[_OF_J, self.free_js[at]] += increment
                self.prices[_OF_K, self.free_ks[at]] += increment
        return t + 1 < self.steps
