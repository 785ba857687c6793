"""A large neighbourhood search for set cover, which repairs by Lagrangian pricing and fixing.

Each step frees some neighbouring columns of the cover, and covers their rows anew by a dive. The
dive follows Caprara, Fischetti and Toth (1999), with primal-dual steps in place of subgradients.
It prices the uncovered rows, fixes the columns with the largest fractions, and drops those whose
reduced cost rules them out. It repeats this until all rows are covered, or until the bound exceeds
the cost of the freed columns. The choice of the region is our own.

After each step, `x` is a cover that costs no more than before, since a failed dive is undone.
"""

from gpugrasp.compiler.containers import IndexedSet, IntList
from gpugrasp.compiler.language import Routine, given, part, row
from gpugrasp.problems.setcover.subproblem import ONE, Cover, Subproblem

_NEARLY_ONE = ONE * 15 // 16  # Every column with a larger fraction is fixed.
_TRIES_PER_FREED = 8  # A region stops growing after this many tries for each column that it wants.


class LagrangianDiving(Routine):
    many_registers = True

    n: int = given()
    m: int = given()
    steps: int = given()
    min_freed: int = given()
    freed_range: int = given()  # A region has fewer than this many columns above `min_freed`.
    frees_all_first: bool = given()  # This makes the first dive free every column.
    first_iterations: int = given()  # The relaxation takes this many steps before the first fixing.
    later_iterations: int = given()  # It takes this many before each later one.
    cost: int = row()

    cover: Cover = part()
    subproblem: Subproblem = part()
    freed: IndexedSet = part(capacity="n")
    fixed: IntList = part(capacity="m")
    budget: int = 0  # This is the scaled cost of the freed columns, less that of the fixed ones.

    def start(self) -> None:
        for j in range(self.n):
            if self.cover.x[j]:
                self.cover.x[j] = 0
                self.cover.flip(j)
        for r in range(self.m):
            if self.cover.count[r] == 0:
                self.cover.flip(self.cover.columns_of[r][0])

    def step(self, t: int) -> bool:
        before = self.cover.objective
        self.budget = 0
        self.freed.clear()
        self.fixed.clear()
        self.subproblem.rows.clear()
        if t == 0 and self.frees_all_first:
            for j in range(self.n):
                if self.cover.x[j]:
                    self.free(j)
        else:  # The nested draws favour small regions.
            self.free_region(
                self.min_freed + self.random.below(1 + self.random.below(self.freed_range))
            )
        self.subproblem.load(t + 1, self.freed)
        if self.dive() and self.cover.objective <= before:
            self.drop_redundant_columns()
        else:
            for j in self.fixed:
                self.cover.flip(j)
            for j in self.freed:
                self.cover.flip(j)
        return t + 1 < self.steps

    def finish(self) -> None:
        self.cost = self.cover.objective

    def free_region(self, size: int) -> None:
        """Frees up to `size` columns. Each try draws a promising column of an uncovered row, or at
        first of any row, and frees the columns that alone cover one of its rows."""
        for _ in range(_TRIES_PER_FREED * size):
            uncovered = len(self.subproblem.rows)
            drawn = self.random.below(uncovered or self.m)
            j = self.promising_column(self.subproblem.rows[drawn] if uncovered else drawn)
            for r in self.cover.rows_of[j]:
                if self.cover.count[r] == 1:
                    self.free(self.cover.sole[r])
                    if len(self.freed) == size:
                        return

    def promising_column(self, r: int) -> int:
        """Returns the one of two random columns of the row with the larger fraction at the root."""
        columns = self.cover.columns_of[r]
        first = columns[self.random.below(len(columns))]
        second = columns[self.random.below(len(columns))]
        fractions = self.subproblem.root_fractions
        return second if fractions[second] > fractions[first] else first

    def free(self, j: int) -> None:
        self.cover.flip(j)
        self.freed.add(j)
        self.budget += self.subproblem.scaled_costs[j]
        for r in self.cover.rows_of[j]:
            if self.cover.count[r] == 0:
                self.subproblem.rows.append(r)

    def dive(self) -> bool:
        """Returns whether it has covered every row."""
        gap = self.budget
        while self.subproblem.prune(gap):
            if len(self.subproblem.rows) == 0:
                return True
            for _ in range(self.later_iterations if len(self.fixed) else self.first_iterations):
                gap = self.budget - self.subproblem.primal_dual_step()
                if gap < 0:
                    return False
            self.fix(self.noisy_best_candidate())
            for k in range(len(self.subproblem.candidates)):
                is_nearly_whole = self.subproblem.fraction[k] > _NEARLY_ONE
                if is_nearly_whole and self.cover.count[self.subproblem.rows_of(k)[0]] == 0:
                    self.fix(k)
        return False

    def noisy_best_candidate(self) -> int:
        """Returns the one with the largest fraction, after each is raised by up to a half."""
        best = 0
        largest = -1
        for k, fraction in enumerate(self.subproblem.fraction[: len(self.subproblem.candidates)]):
            if fraction > 0 or k == 0:
                noisy = fraction + self.random.below(fraction // 2 + 1)
                if noisy > largest:
                    best = k
                    largest = noisy
        return best

    def fix(self, k: int) -> None:
        j = self.subproblem.candidates[k]
        self.cover.flip(j)
        self.fixed.append(j)
        self.budget -= self.subproblem.scaled_costs[j]

    def drop_redundant_columns(self) -> None:
        for j in range(self.n):
            if self.cover.x[j] and all(self.cover.count[r] > 1 for r in self.cover.rows_of[j]):
                self.cover.flip(j)
