"""What every routine on integer programs knows: the rows, the objective, and a solution's cost."""

from gpugrasp.compiler.routines import Routine, given, real_table, row, scratch, table

MOST_SHORTFALL = 1 << 16  # that one row adds to a cost


class Rows(Routine):
    roomy = True

    n: int = given()
    m: int = given()
    infeasible_from: int = given()
    lower: list[int] = table(32)
    upper: list[int] = table(32)
    least: list[int] = table(64)  # of each row's activity
    most: list[int] = table(64)
    typical: list[int] = table(64)  # the mean magnitude of its coefficients
    row_offsets: list[int] = table(32)
    row_variables: list[int] = table(32)
    row_factors: list[int] = table(64)
    offsets: list[int] = table(32)  # of each variable's rows
    rows: list[int] = table(32)
    factors: list[int] = table(64)
    linear: list[int] = table(64)
    squares: list[int] = table(64)
    pair_offsets: list[int] = table(32)  # a pair is listed at both its variables, in their order
    partners: list[int] = table(32)
    pair_costs: list[int] = table(64)
    relaxed: list[float] = real_table()  # the solution of the linear relaxation, or a guess at it
    x: list[int] = row(32)
    cost: list[int] = row(64)

    activity: list[int] = scratch(64, "m")
    field: list[int] = scratch(64, "n")  # what a unit more would cost, leaving squares aside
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
        self.cost[0] = self.infeasible_from + missing if missing else self.objective
