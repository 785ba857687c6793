"""The assignment that the routines change, its one move, and the routines' base class.

The move inserts a triple (i, j, k). That displaces the triple of i and at most two others, whose i
then share the leftover j and k in the cheapest way. So a complete assignment stays complete.
"""

from gpugrasp.compiler.containers import Int32Array, Int64Array
from gpugrasp.compiler.language import Component, Routine, given, part, row, scratch, table

J, K = range(2)  # A solution and a candidate each hold j first, and then k.
ANY_DELTA = 1 << 62


class Assignment(Component):
    """Each i has the triple (i, js[i], ks[i]), and `total` is the sum of `triple_costs`."""

    n: int = given()
    costs: Int64Array = table("n", "n", "n")

    js: Int32Array = scratch("n")
    ks: Int32Array = scratch("n")
    owner_of_j: Int32Array = scratch("n")
    owner_of_k: Int32Array = scratch("n")
    triple_costs: Int64Array = scratch("n")
    total: int = 0

    def delta(self, i: int, j: int, k: int) -> int:
        return self.costs[i, j, k] - self.triple_costs[i]

    def assign(self, i: int, j: int, k: int) -> None:
        """Gives i a new triple. The caller must see to the former owners of j and k."""
        self.js[i], self.ks[i] = j, k
        self.owner_of_j[j] = self.owner_of_k[k] = i
        self.total += self.delta(i, j, k)
        self.triple_costs[i] = self.costs[i, j, k]

    def insert(self, i: int, j: int, k: int, most_delta: int) -> None:
        """Makes the move, unless it would raise the total by more than `most_delta`."""
        a, b = self.owner_of_j[j], self.owner_of_k[k]
        if a != i and b != i and a != b:
            self._displace_two(i, j, k, a, b, most_delta)
        elif a != i or b != i:
            self._displace_one(i, j, k, b if a == i else a, most_delta)

    def _displace_one(self, i: int, j: int, k: int, other: int, most_delta: int) -> None:
        """The other i gets the old indices of i in place of those that it loses."""
        other_j = self.js[i if self.js[other] == j else other]
        other_k = self.ks[i if self.ks[other] == k else other]
        if self.delta(i, j, k) + self.delta(other, other_j, other_k) <= most_delta:
            self.assign(i, j, k)
            self.assign(other, other_j, other_k)

    def _displace_two(self, i: int, j: int, k: int, a: int, b: int, most_delta: int) -> None:
        """The owners a of j and b of k have four ways to share two leftover j and two k."""
        best_way, least = 0, ANY_DELTA
        for way in range(4):
            a_j, a_k, b_j, b_k = self._shares(i, a, b, way)
            delta = self.delta(a, a_j, a_k) + self.delta(b, b_j, b_k)
            if delta < least:
                best_way, least = way, delta
        if self.delta(i, j, k) + least <= most_delta:
            a_j, a_k, b_j, b_k = self._shares(i, a, b, best_way)
            self.assign(i, j, k)
            self.assign(a, a_j, a_k)
            self.assign(b, b_j, b_k)

    def _shares(self, i: int, a: int, b: int, way: int) -> tuple[int, int, int, int]:
        """In way 0, a and b replace what they lose from i. Bit 0 swaps the j, and bit 1 the k."""
        return (
            self.js[b if way & 1 else i],
            self.ks[i if way & 2 else a],
            self.js[i if way & 1 else b],
            self.ks[a if way & 2 else i],
        )


class TripleRoutine(Routine):
    """A routine works on `assignment`, and copies what it wants to return to `x` and `cost`."""

    many_registers = True

    n: int = given()
    candidate_count: int = given()
    # Each i has these pairs of j and k, in the order of their reduced costs.
    candidates: Int32Array = table("n", "candidate_count", 2)
    x: Int32Array = row(2, "n")
    cost: int = row()
    assignment: Assignment = part()

    def load(self) -> None:
        for i in range(self.n):
            self.assignment.assign(i, self.x[J, i], self.x[K, i])
        self.cost = self.assignment.total

    def save(self) -> None:
        for i in range(self.n):
            self.x[J, i], self.x[K, i] = self.assignment.js[i], self.assignment.ks[i]
        self.cost = self.assignment.total
