"""A set of columns that a routine changes, and the relaxation of the rows that it leaves uncovered.

The relaxation takes the primal-dual steps of lagrangian.py, in integers. Prices, scaled costs and
the columns' fractions are all multiples of 1 / ONE, and an average row has the price 1.
"""

from gpugrasp.compiler.containers import (
    Array,
    IndexedSet,
    Int8Array,
    Int32Array,
    Int64Array,
    IntList,
    RaggedRows,
)
from gpugrasp.compiler.language import Component, given, part, row, scratch, shared, table

_FRACTION_BITS = 16
ONE = 1 << _FRACTION_BITS
_MIN_DEGREE = 3  # A row's dual step is divided by its degree, but by no less than this.


class Cover(Component):
    """The columns that `x` chooses, which need not cover every row."""

    m: int = given()
    rows_of: RaggedRows = table()
    columns_of: RaggedRows = table()
    costs: Int64Array = table()
    x: Int8Array = row()

    count: Int32Array = scratch("m")  # This many chosen columns cover each row.
    sole: Int32Array = scratch("m")  # This is their XOR, and so the column where there is just one.
    objective: int = 0

    def flip(self, j: int) -> None:
        sign = 1 - 2 * self.x[j]
        self.x[j] += sign
        self.objective += sign * self.costs[j]
        for r in self.rows_of[j]:
            self.count[r] += sign
            self.sole[r] ^= j


class Subproblem(Component):
    """The linear programme of covering `rows` with `candidates`.

    A candidate is known by its index k in that list. After `prune`, all the rows are uncovered, and
    each candidate has at least one of them. Between calls, `activity` and `degree` are all zeros.
    """

    n: int = given()
    m: int = given()
    nonzeros: int = given()
    max_reduced_cost: float = given()  # At the root's prices, a candidate has no higher one.
    step_ratio: int = given()  # Primal steps are multiplied by this, and dual steps divided.
    scaled_costs: Int64Array = table()
    root_prices: Int64Array = table()  # These two solve the relaxation of the whole instance.
    root_fractions: Int32Array = table()

    cover: Cover = shared()
    rows: IntList = part(capacity="m")
    price: Int64Array = scratch("m")
    activity: Int64Array = scratch("m")  # This sums the extrapolated fractions in each row.
    degree: Int32Array = scratch("m")  # This counts the candidates in each row.
    last_seen: Int32Array = scratch("n")  # This is the last dive that looked at each column.
    candidates: IntList = part(capacity="n")
    fraction: Int32Array = scratch("n")
    reduced_cost: Int64Array = scratch("n")
    # These hold the candidates' uncovered rows in compressed form.
    offsets: Int32Array = scratch("n + 1")
    entries: Int32Array = scratch("nonzeros")

    def rows_of(self, k: int) -> Array[int]:
        return self.entries[self.offsets[k] : self.offsets[k + 1]]

    def load(self, dive: int, freed: IndexedSet) -> None:
        """Lists the candidates for `rows`. The freed columns are among them, so a cover exists."""
        self.candidates.clear()
        for r in self.rows:
            self.price[r] = self.root_prices[r]
            for j in self.cover.columns_of[r]:
                if self.last_seen[j] != dive:
                    self.last_seen[j] = dive
                    self.consider(j, freed)

    def consider(self, j: int, freed: IndexedSet) -> None:
        k = len(self.candidates)
        end = self.offsets[k]
        reduced_cost = self.scaled_costs[j]
        for r in self.cover.rows_of[j]:
            if self.cover.count[r] == 0:
                self.entries[end] = r
                end += 1
                reduced_cost -= self.root_prices[r]
        if reduced_cost <= int(ONE * self.max_reduced_cost) or j in freed:
            self.candidates.append(j)
            self.fraction[k] = self.root_fractions[j]
            self.reduced_cost[k] = 0  # The first pruning keeps every candidate.
            self.offsets[k + 1] = end

    def prune(self, gap: int) -> bool:
        """Drops the covered rows, and the candidates that have no other or whose reduced cost
        exceeds the gap. Returns whether every remaining row still has a candidate."""
        self.prune_candidates(gap)
        kept = 0
        is_feasible = True
        for r in self.rows:
            is_feasible = is_feasible and self.cover.count[r] + self.degree[r] > 0
            self.degree[r] = 0
            self.rows[kept] = r
            kept += int(self.cover.count[r] == 0)
        while len(self.rows) > kept:
            self.rows.pop()
        return is_feasible

    def prune_candidates(self, gap: int) -> None:
        """Compacts their arrays in place, and leaves each row's number of them in `degree`."""
        kept = 0
        read = 0
        for k, j in enumerate(self.candidates):
            written = self.offsets[kept]
            if self.reduced_cost[k] <= gap:
                for r in self.entries[read : self.offsets[k + 1]]:
                    if self.cover.count[r] == 0:
                        self.entries[written] = r
                        written += 1
                        self.degree[r] += 1
            read = self.offsets[k + 1]
            if written > self.offsets[kept]:
                self.candidates[kept] = j
                self.fraction[kept] = self.fraction[k]
                kept += 1
                self.offsets[kept] = written
        while len(self.candidates) > kept:
            self.candidates.pop()

    def primal_dual_step(self) -> int:
        """Returns the Lagrangian bound at the prices from before the step."""
        bound = 0
        for k, j in enumerate(self.candidates):
            rows = self.rows_of(k)
            reduced_cost = self.scaled_costs[j] - sum(self.price[r] for r in rows)
            self.reduced_cost[k] = reduced_cost
            before = self.fraction[k]
            if reduced_cost < 0 or before > 0:
                bound += min(reduced_cost, 0)
                fall = (reduced_cost * self.step_ratio >> _FRACTION_BITS) // len(rows)
                self.fraction[k] = min(max(before - fall, 0), ONE)
                for r in rows:
                    self.activity[r] += 2 * self.fraction[k] - before
                    self.degree[r] += 1
        for r in self.rows:
            bound += self.price[r]
            divisor = self.step_ratio * max(self.degree[r], _MIN_DEGREE)
            self.price[r] = max(self.price[r] + (ONE - self.activity[r]) * ONE // divisor, 0)
            self.activity[r] = 0
            self.degree[r] = 0
        return bound
