"""What every routine on integer programs knows: the rows, the objective, and a solution's cost."""

from gpugrasp.compiler.language import (
    FloatArray,
    Int32Array,
    Int64Array,
    Routine,
    given,
    row,
    scratch,
    table,
)

MOST_SHORTFALL = 1 << 16  # that one row adds to a cost


class Rows(Routine):
    many_registers = True

    n: int = given()
    m: int = given()
    infeasible_from: int = given()
    lower: Int32Array = table()
    upper: Int32Array = table()
    least: Int64Array = table()  # of each row's activity
    most: Int64Array = table()
    typical: Int64Array = table()  # the mean magnitude of its coefficients
    row_offsets: Int32Array = table()
    row_variables: Int32Array = table()
    row_factors: Int64Array = table()
    offsets: Int32Array = table()  # of each variable's rows
    rows: Int32Array = table()
    factors: Int64Array = table()
    linear: Int64Array = table()
    squares: Int64Array = table()
    pair_offsets: Int32Array = table()  # a pair is listed at both its variables, in their order
    partners: Int32Array = table()
    pair_costs: Int64Array = table()
    relaxed: FloatArray = table()  # the solution of the linear relaxation, or a guess at it
    x: Int32Array = row()
    cost: int = row()

    activity: Int64Array = scratch("m")
    field: Int64Array = scratch("n")  # what a unit more would cost, leaving squares aside
    objective: int = 0

    def shortfall(self, r: int, activity: int) -> int:
        return max(self.least[r] - activity, activity - self.most[r], 0)

    def score(self) -> None:
        """Of x, from scratch."""
        self.objective = 0
        for j in range(self.n):
            paired = 0
            for at in range(self.pair_offsets[j], self.pair_offsets[j + 1]):
                term = self.pair_costs[at] * self.x[self.partners[at]]
                paired += term
                self.objective += term * self.x[j] if self.partners[at] < j else 0
            self.field[j] = self.linear[j] + paired
            self.objective += (self.linear[j] + self.squares[j] * self.x[j]) * self.x[j]
        missing = 0
        for r in range(self.m):
            total = 0
            for at in range(self.row_offsets[r], self.row_offsets[r + 1]):
                total += self.row_factors[at] * self.x[self.row_variables[at]]
            self.activity[r] = total
            if self.shortfall(r, total):
                missing += min(
                    1 + (self.shortfall(r, total) - 1) // self.typical[r], MOST_SHORTFALL
                )
        self.cost = self.infeasible_from + missing if missing else self.objective
