"""A solver for PuLP (extra `pulp`).

model.solve(gpugrasp.pulp.Solver(timeLimit=5))
"""

from typing import Any

import numpy as np
import scipy

from gpugrasp.errors import InputError, require
from gpugrasp.problems.integer.problem import IntegerProgram
from gpugrasp.result import Result
from gpugrasp.runs.single import solve

__all__ = ["Solver"]

_pulp = require("pulp", "pulp", "the PuLP solver")


class Solver(_pulp.LpSolver):  # type: ignore[misc, name-defined]
    """Solves a PuLP model whose variables are integers.

    It proves nothing optimal, so the model's `status` stays "Not Solved". Its `sol_status` says
    whether there is a solution. The status is "Infeasible" only if one row or bound proves that.

    Parameters
    ----------
    timeLimit
        In seconds.
    msg
        Whether to print a line about the result.
    warmStart
        Whether to start from the variables' present values.
    **options
        Those of `gpugrasp.solve`.

    Attributes
    ----------
    result
        Of the last run.
    """

    name = "gpugrasp"
    result: Result | None = None

    def __init__(
        self,
        timeLimit: float | None = None,
        msg: bool = False,
        warmStart: bool = False,
        **options: Any,
    ) -> None:
        super().__init__(msg=msg, timeLimit=timeLimit, warmStart=warmStart)
        self._options = options

    def available(self) -> bool:
        """Always, since it needs no other program."""
        return True

    def copy(self) -> "Solver":
        """A solver with the same settings."""
        return Solver(self.timeLimit, self.msg, self.optionsDict["warmStart"], **self._options)

    def actualSolve(self, lp: Any) -> int:
        """PuLP's `solve` calls this.

        Parameters
        ----------
        lp
            The model.
        """
        variables = lp.variables()
        listed = lp.constraints
        rows = list(listed() if callable(listed) else listed.values())
        options = {"time_limit": self.timeLimit} | self._options
        if self.optionsDict["warmStart"]:
            options["initial"] = [variable.varValue or 0 for variable in variables]
        self.result = result = solve(_program(lp, variables, rows), **options)
        values = [None] * len(variables) if result.solution is None else result.solution.tolist()
        for variable, value in zip(variables, values, strict=True):
            variable.varValue = value
        for row in rows:
            row.slack = -row.value() if result.feasible else None
        if self.msg:
            found = f"objective {result.objective}" if result.feasible else "no feasible solution"
            print(f"gpugrasp: {'; '.join([found, *result.violations])}")
        if result.status == "infeasible":
            lp.assignStatus(_pulp.LpStatusInfeasible, _pulp.LpSolutionInfeasible)
        elif result.feasible:
            lp.assignStatus(_pulp.LpStatusNotSolved, _pulp.LpSolutionIntegerFeasible)
        else:
            lp.assignStatus(_pulp.LpStatusNotSolved, _pulp.LpSolutionNoSolutionFound)
        return int(lp.status)


def _program(lp: Any, variables: list[Any], rows: list[Any]) -> IntegerProgram:
    if lp.sos1 or lp.sos2:
        raise InputError("special ordered sets are not supported; state them as constraints")
    index = {id(variable): j for j, variable in enumerate(variables)}
    columns = np.array([index[id(variable)] for row in rows for variable, _ in row.items()], int)
    factors = np.array([factor for row in rows for _, factor in row.items()], float)
    starts = np.cumsum([0, *(len(row) for row in rows)])
    a = scipy.sparse.csr_array((factors, columns, starts), (len(rows), len(variables)))

    def sides(items: list[Any]) -> tuple[list[float], list[float]]:
        low = [-np.inf if each.getLb() is None else each.getLb() for each in items]
        return low, [np.inf if each.getUb() is None else each.getUb() for each in items]

    return IntegerProgram(
        [lp.objective.get(variable, 0) for variable in variables],
        constraints=(a, *sides(rows)),
        bounds=sides(variables),
        offset=lp.objective.constant,
        maximize=lp.sense == _pulp.LpMaximize,
        integrality=[variable.cat == _pulp.LpInteger for variable in variables],
        labels=[variable.name for variable in variables],
        row_labels=[row.name or at for at, row in enumerate(rows)],
        name=lp.name,
    )
