"""Pricing and fixing, again and again, on a part of the cover at a time."""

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

ONE = 1 << 16  # a whole column, and the price of an average row
_NEARLY_ONE = ONE * 15 // 16
_FIRST_STEPS = 40  # of the relaxation, before any column is fixed
_LATER_STEPS = 12
_LEAST_FREED = 6


class Fixing(Routine):
    """Frees some neighbouring columns of the cover, and covers their rows anew by a dive.

    The dive follows Caprara, Fischetti and Toth. It prices the open rows, fixes the columns that
    the relaxation likes best, and drops those whose reduced cost rules them out, until no row is
    open or the bound reaches the old cost. The relaxation takes the primal-dual steps of
    lagrangian.py.
    """

    many_registers = True

    n: int = given()
    m: int = given()
    entries: int = given()
    steps: int = given()
    most_freed: int = given()
    window: int = given()  # the largest reduced cost of a candidate, at the first prices
    balance: int = given()  # of primal against dual steps, in units of 1 / ONE
    whole_first: int = given()  # whether the first dive frees every column
    starts: Int32Array = table()
    columns: Int32Array = table()  # of each row, doubled
    firsts: Int32Array = table()
    rows: Int32Array = table()  # of each column, doubled
    costs: Int64Array = table()
    scaled: Int64Array = table()  # the costs in the unit of the prices
    root_prices: Int64Array = table()
    root_shares: Int32Array = table()
    x: Int8Array = row()
    cost: int = row()

    count: Int32Array = scratch("m")  # of the chosen columns
    sole: Int32Array = scratch("m")  # their XOR
    price: Int64Array = scratch("m")
    load: Int64Array = scratch("m")
    reach: Int32Array = scratch("m")  # the candidates that cover a row, or that do in part
    open_rows: Int32Array = scratch("m")
    freed_in: Int32Array = scratch("n")
    seen: Int32Array = scratch("n")
    candidates: Int32Array = scratch("n")
    share: Int32Array = scratch("n")  # of each candidate
    reduced: Int64Array = scratch("n")
    own_starts: Int32Array = scratch("n + 1")  # each candidate's open rows
    own_rows: Int32Array = scratch("entries")
    toggled: Int32Array = scratch("3 * n + m")  # in this dive, so that it can be undone
    total: int = 0
    gap: int = 0  # the scaled cost that the dive may still spend
    opens: int = 0
    listed: int = 0
    toggles: int = 0

    def start(self) -> None:
        for j in range(self.n):
            if self.x[j]:
                self.x[j] = 0
                self.toggle(j)
        for r in range(self.m):
            if self.count[r] == 0:
                self.toggle(self.columns[self.starts[r]] >> 1)

    def toggle(self, j: int) -> None:
        sign = 1 - 2 * self.x[j]
        self.x[j] += sign
        self.total += sign * self.costs[j]
        self.gap -= sign * self.scaled[j]
        for at in range(self.firsts[j], self.firsts[j + 1]):
            self.count[self.rows[at] >> 1] += sign
            self.sole[self.rows[at] >> 1] ^= j

    def change(self, j: int) -> None:
        self.toggle(j)
        self.toggled[self.toggles] = j
        self.toggles += 1

    def free(self, j: int) -> None:
        self.change(j)
        for at in range(self.firsts[j], self.firsts[j + 1]):
            if self.count[self.rows[at] >> 1] == 0:
                self.open_rows[self.opens] = self.rows[at] >> 1
                self.opens += 1

    def any_column(self, r: int) -> int:
        return (
            self.columns[self.starts[r] + self.random.below(self.starts[r + 1] - self.starts[r])]
            >> 1
        )

    def free_a_region(self, size: int) -> None:
        """It grows from a random row, through the columns that could cover what is open."""
        for _ in range(8 * size):
            r = (
                self.open_rows[self.random.below(self.opens)]
                if self.opens
                else self.random.below(self.m)
            )
            j = self.any_column(r)
            other = self.any_column(r)
            j = other if self.root_shares[other] > self.root_shares[j] else j
            for at in range(self.firsts[j], self.firsts[j + 1]):
                if self.count[self.rows[at] >> 1] == 1 and self.toggles < size:
                    self.free(self.sole[self.rows[at] >> 1])
            if self.toggles >= size:
                return

    def list_candidates(self, mark: int) -> None:
        self.listed = 0
        end = 0
        for k in range(self.opens):
            r = self.open_rows[k]
            self.price[r] = self.root_prices[r]
            for at in range(self.starts[r], self.starts[r + 1]):
                j = self.columns[at] >> 1
                if self.seen[j] == mark:
                    continue
                self.seen[j] = mark
                reduced = self.scaled[j]
                for place in range(self.firsts[j], self.firsts[j + 1]):
                    own = self.rows[place] >> 1
                    if self.count[own] == 0:
                        self.own_rows[end] = own
                        reduced -= self.root_prices[own]
                        end += 1
                if reduced > self.window and self.freed_in[j] != mark:
                    end = self.own_starts[self.listed]
                    continue
                self.candidates[self.listed] = j
                self.share[self.listed] = self.root_shares[j]
                self.reduced[self.listed] = 0
                self.listed += 1
                self.own_starts[self.listed] = end

    def prune(self, slack: int) -> bool:
        """Drops the rows that are covered, and the candidates that are of no use. Returns whether
        every open row still has one."""
        kept = 0
        for k in range(self.opens):
            r = self.open_rows[k]
            self.reach[r] = 0
            self.open_rows[kept] = r
            kept += int(self.count[r] == 0)
        self.opens = kept
        kept = 0
        end = 0
        begin = 0
        for k in range(self.listed):
            before = end
            for at in range(begin, self.own_starts[k + 1] if self.reduced[k] <= slack else 0):
                r = self.own_rows[at]
                if self.count[r] == 0:
                    self.own_rows[end] = r
                    self.reach[r] += 1
                    end += 1
            begin = self.own_starts[k + 1]
            if end > before:
                self.candidates[kept] = self.candidates[k]
                self.share[kept] = self.share[k]
                kept += 1
                self.own_starts[kept] = end
        self.listed = kept
        possible = True
        for k in range(self.opens):
            possible = possible and self.reach[self.open_rows[k]] > 0
            self.reach[self.open_rows[k]] = 0
        return possible

    def relax(self) -> int:
        """One primal-dual step. Returns the bound of the prices that it began with."""
        bound = 0
        for k in range(self.listed):
            first = self.own_starts[k]
            end = self.own_starts[k + 1]
            reduced = self.scaled[self.candidates[k]]
            for at in range(first, end):
                reduced -= self.price[self.own_rows[at]]
            self.reduced[k] = reduced
            before = self.share[k]
            if reduced >= 0 and before == 0:
                continue
            bound += min(reduced, 0)
            self.share[k] = min(
                max(before - (reduced * self.balance >> 16) // (end - first), 0), ONE
            )
            for at in range(first, end):
                self.load[self.own_rows[at]] += 2 * self.share[k] - before
                self.reach[self.own_rows[at]] += 1
        for k in range(self.opens):
            r = self.open_rows[k]
            bound += self.price[r]
            rise = (ONE - self.load[r]) * ONE // (self.balance * max(self.reach[r], 3))
            self.price[r] = max(self.price[r] + rise, 0)
            self.load[r] = self.reach[r] = 0
        return bound

    def fix(self) -> None:
        """The candidate with the largest share, under some noise, and all that are nearly whole."""
        best = 0
        largest = -1
        for k in range(self.listed):
            if self.share[k] > 0 or largest < 0:
                noisy = self.share[k] + self.random.below(self.share[k] // 2 + 1)
                if noisy > largest:
                    best = k
                    largest = noisy
        self.change(self.candidates[best])
        for k in range(self.listed):
            if self.share[k] > _NEARLY_ONE and self.count[self.own_rows[self.own_starts[k]]] == 0:
                self.change(self.candidates[k])

    def dive(self) -> bool:
        slack = self.gap
        rounds = _FIRST_STEPS
        while self.prune(slack):
            if self.opens == 0:
                return True
            for _ in range(rounds):
                slack = self.gap - self.relax()
                if slack < 0:
                    return False
            self.fix()
            rounds = _LATER_STEPS
        return False

    def drop_needless(self, j: int) -> None:
        if self.x[j] and all(
            self.count[self.rows[at] >> 1] > 1 for at in range(self.firsts[j], self.firsts[j + 1])
        ):
            self.change(j)

    def step(self, t: int) -> bool:
        before = self.total
        self.gap = self.opens = self.toggles = 0
        if t == 0 and self.whole_first:
            for j in range(self.n):
                if self.x[j]:
                    self.free(j)
        else:
            self.free_a_region(
                _LEAST_FREED + self.random.below(1 + self.random.below(self.most_freed))
            )
        for k in range(self.toggles):
            self.freed_in[self.toggled[k]] = t + 1
        self.list_candidates(t + 1)
        if self.dive() and self.total <= before:
            for j in range(self.n):
                self.drop_needless(j)
        else:
            for k in range(self.toggles):
                self.toggle(self.toggled[k])
        return t + 1 < self.steps

    def finish(self) -> None:
        self.cost = self.total
