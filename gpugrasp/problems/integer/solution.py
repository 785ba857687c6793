"""The solutions on which routines work: evaluated from scratch, and updated move by move.

All numbers are whole, as formulation.py has scaled them, so no sum drifts. Here and in the
searches, i is a constraint and j is a variable. A move adds a `shift` to one variable.
"""

from gpugrasp.compiler.containers import IndexedSet, Int32Array, Int64Array, SparseRows, UndoLog
from gpugrasp.compiler.language import Component, given, part, row, scratch, table

MAX_VIOLATION = 1 << 16  # One constraint adds at most this to the cost of an infeasible solution.
LONGEST_CHAIN = 32  # This many moves can be made before they are committed or undone.
MOVE_WORK = 4  # Making or scoring a move counts as this many reads, besides those of its column.


class Solution(Component):
    """The program's tables, and the evaluation of a trajectory's solution `x`."""

    n: int = given()
    m: int = given()
    infeasible_from: int = given()
    lower: Int32Array = table()  # lower[j] <= x[j] <= upper[j] always holds.
    upper: Int32Array = table()
    least: Int64Array = table()  # Constraint i asks for least[i] <= activity[i] <= most[i].
    most: Int64Array = table()
    mean_coefficient: Int64Array = table()  # This is the unit of each constraint's violation.
    constraints: SparseRows = table()  # The matrix A is [m, n].
    columns: SparseRows = table()  # This is its transpose.
    linear: Int64Array = table()
    squares: Int64Array = table()
    pairs: SparseRows = table()  # The cost of x[j] * x[k] is listed at j and at k, in sorted order.
    x: Int32Array = row()

    activity: Int64Array = scratch("m")
    gradient: Int64Array = scratch("n")  # This is the objective's gradient, without the squares.
    objective: int = 0

    def violation(self, i: int, activity: int) -> int:
        return max(self.least[i] - activity, activity - self.most[i], 0)

    def evaluate(self) -> int:
        """Computes the activities, the gradient and the objective of `x`, and returns its cost."""
        doubled = 0  # The gradient has each pair twice, so the other terms are doubled too.
        for j in range(self.n):
            paired = sum(cost * self.x[k] for k, cost in self.pairs.items(j))
            self.gradient[j] = self.linear[j] + paired
            doubled += (2 * (self.linear[j] + self.squares[j] * self.x[j]) + paired) * self.x[j]
        self.objective = doubled // 2
        total = 0
        for i in range(self.m):
            self.activity[i] = sum(a * self.x[j] for j, a in self.constraints.items(i))
            violation = self.violation(i, self.activity[i])
            if violation:
                total += min(1 + (violation - 1) // self.mean_coefficient[i], MAX_VIOLATION)
        return self.infeasible_from + total if total else self.objective


class WorkingSolution(Solution):
    """The solution `value` that a search changes, while `x` holds the incumbent.

    During a search, the activities, `violated` and the objective are those of `value`. The gradient
    leaves out the moves in `chain`, so that undoing one need not pass over its pairs.
    """

    is_quadratic: bool = given()
    is_dense: bool = given()
    dense_pairs: Int64Array = table("n", "n")  # If `is_dense`, this holds `pairs` as a matrix.

    value: Int32Array = scratch("n")
    violated: IndexedSet = part(capacity="m")
    chain: UndoLog = part(capacity=LONGEST_CHAIN)  # These moves are made, but not yet committed.
    unsaved: IndexedSet = part(capacity="n")  # These variables have moved since `x` was written.
    work: int = 0  # This counts reads of the matrix, as moves differ too much to be counted.

    def distance_to_bound(self, j: int, upward: bool) -> int:
        return self.upper[j] - self.value[j] if upward else self.value[j] - self.lower[j]

    def repair_shift(self, i: int, j: int, coefficient: int) -> int:
        """Returns the least shift that satisfies a violated constraint, cut off at j's bounds."""
        upward = (self.activity[i] < self.least[i]) == (coefficient > 0)
        size = self.distance_to_bound(j, upward)
        if size > 1:  # Bits need no division.
            size = min(size, 1 + (self.violation(i, self.activity[i]) - 1) // abs(coefficient))
        return size if upward else -size

    def objective_delta(self, j: int, shift: int) -> int:
        slope = self.gradient[j]
        if self.is_quadratic:
            slope += self.squares[j] * (2 * self.value[j] + shift)
            slope += sum(self._pair_cost(j, k) * moved for k, moved in self.chain)
        return slope * shift

    def push(self, j: int, shift: int) -> None:
        """Makes a move, which `pop` can undo until the next `commit`."""
        self.objective += self.objective_delta(j, shift)
        self.chain.record(j, shift)
        self._apply(j, shift)

    def pop(self) -> None:
        j, shift = self.chain.pop()
        self._apply(j, -shift)
        self.objective -= self.objective_delta(j, shift)

    def commit(self) -> None:
        for j, shift in self.chain:
            for k, cost in self.pairs.items(j):
                self.gradient[k] += cost * shift
            self.work += len(self.pairs[j]) // 4  # Four pairs take about as long as one read.
            self.unsaved.add(j)
        self.chain.clear()

    def _apply(self, j: int, shift: int) -> None:
        self.value[j] += shift
        for i, a in self.columns.items(j):
            was_violated = self.violation(i, self.activity[i]) > 0
            self.activity[i] += a * shift
            if (self.violation(i, self.activity[i]) > 0) != was_violated:
                if was_violated:
                    self.violated.discard(i)
                else:
                    self.violated.add(i)
        self.work += MOVE_WORK + len(self.columns[j])

    def _pair_cost(self, j: int, k: int) -> int:
        if self.is_dense:
            return self.dense_pairs[k, j]
        low, high = self.pairs.offsets[j], self.pairs.offsets[j + 1]
        while low < high:
            middle = (low + high) >> 1
            if self.pairs.columns[middle] < k:
                low = middle + 1
            else:
                high = middle
        is_listed = low < self.pairs.offsets[j + 1] and self.pairs.columns[low] == k
        return self.pairs.values[low] if is_listed else 0
