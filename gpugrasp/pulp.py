"""A solver for PuLP, which needs the extra `pulp`.

It is used as in `model.solve(gpugrasp.pulp.Solver(timeLimit=5))`.
"""

from typing import Any

import numpy as np

from gpugrasp.errors import InputError, require
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.problem import IntegerProgram
from gpugrasp.result import Result
from gpugrasp.runs.single import solve
from gpugrasp.runs.warm_start import Hint

__all__ = ["Solver"]

_pulp = require("pulp", "pulp", "the PuLP solver")
_HAS_STATS = hasattr(_pulp, "LpSolveStats")  # From PuLP 4 on, `solve` returns these.
_EXACT_SOLVER_OPTIONS = (
    *("gapRel", "gapAbs", "fracGap", "maxNodes", "maxMemory", "presolve", "cuts", "strong"),
    *("options", "path", "keepFiles", "logPath", "timeMode", "mip"),
)
# These are the names that PuLP 4 has for the statuses of a result.
_REASONS = {
    "time_limit": "TimeLimit",
    "rounds": "IterationLimit",
    "stall": "IterationLimit",
    "target": "GapLimit",
    "interrupted": "Interrupted",
    "infeasible": "Infeasible",
}


class Solver(_pulp.LpSolver):  # type: ignore[misc, name-defined]
    """Solves a PuLP model whose variables are integers.

    It reports as PuLP's own solvers do when they stop at a limit. In PuLP 3, a solution has the
    `status` "Optimal" and the `sol_status` "Solution Found", which says that it is not proven
    optimal. The status is "Infeasible" only if one row or bound proves that.

    Parameters
    ----------
    timeLimit
        The time limit, in seconds.
    msg
        Whether to print a line about the result.
    warmStart
        Whether the variables' present values are a hint. They may be partial or infeasible.
    **options
        The options of `gpugrasp.solve`. Those of an exact solver, such as `gapRel`, are accepted
        and have no effect.

    Attributes
    ----------
    result
        The result of the last run.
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
        if not options.get("mip", True):
            raise InputError("mip=False asks for the linear relaxation; use an LP solver for that")
        self._options = {
            key: value for key, value in options.items() if key not in _EXACT_SOLVER_OPTIONS
        }

    def available(self) -> bool:
        """Returns True, since this solver needs no other program."""
        return True

    def copy(self) -> "Solver":
        """Returns a solver with the same settings."""
        return Solver(self.timeLimit, self.msg, self.optionsDict["warmStart"], **self._options)

    def actualSolve(self, lp: Any, **options: Any) -> Any:
        """Solves the model and sets its variables. PuLP's `solve` calls this.

        Parameters
        ----------
        lp
            The model.
        **options
            The options of `gpugrasp.solve`, for this run alone.
        """
        started = _pulp.apis.core.clocks() if _HAS_STATS else None
        variables = lp.variables()
        rows = list(lp.constraints() if callable(lp.constraints) else lp.constraints.values())
        options = {"time_limit": self.timeLimit} | self._options | options
        if self.optionsDict["warmStart"]:
            options["initial"] = Hint([_initial_value(variable) for variable in variables])
        self.result = result = solve(_program(lp, variables, rows), **options)
        values = [None] * len(variables) if result.solution is None else result.solution.tolist()
        for variable, value in zip(variables, values, strict=True):
            variable.varValue = value
        for row in rows:
            row.slack = -row.value() if result.feasible else None
        if self.msg:
            found = f"objective {result.objective}" if result.feasible else "no feasible solution"
            print(f"gpugrasp: {'; '.join([found, *result.violations])}")
        if _HAS_STATS:
            return self.buildStats(
                lp, _pulp.LpSolveStatus[_REASONS[result.status]], result.feasible, start=started
            )
        if result.status == "infeasible":
            lp.assignStatus(_pulp.LpStatusInfeasible, _pulp.LpSolutionInfeasible)
        elif result.feasible:
            lp.assignStatus(_pulp.LpStatusOptimal, _pulp.LpSolutionIntegerFeasible)
        else:
            lp.assignStatus(_pulp.LpStatusNotSolved, _pulp.LpSolutionNoSolutionFound)
        return int(lp.status)


def _initial_value(variable: Any) -> int:
    """The value may lie outside the variable's bounds, since the search clips it."""
    value = variable.varValue
    return round(value) if value is not None and abs(value) < 2**53 else 0


def _program(lp: Any, variables: list[Any], rows: list[Any]) -> IntegerProgram:
    if lp.has_sos() if hasattr(lp, "has_sos") else lp.sos1 or lp.sos2:
        raise InputError("special ordered sets are not supported; state them as constraints")
    index = {variable.name: j for j, variable in enumerate(variables)}
    terms = [list(row.items()) for row in rows]
    columns = np.array([index[variable.name] for row in terms for variable, _ in row], int)
    factors = np.array([factor for row in terms for _, factor in row], float)
    starts = np.cumsum([0, *map(len, terms)])
    costs = {variable.name: cost for variable, cost in lp.objective.items()}
    a = scipy.sparse.csr_array((factors, columns, starts), (len(rows), len(variables)))

    def sides(items: list[Any]) -> tuple[list[float], list[float]]:
        low = [-np.inf if each.getLb() is None else each.getLb() for each in items]
        return low, [np.inf if each.getUb() is None else each.getUb() for each in items]

    return IntegerProgram(
        [costs.get(variable.name, 0) for variable in variables],
        constraints=(a, *sides(rows)),
        bounds=sides(variables),
        offset=lp.objective.constant,
        maximize=lp.sense == _pulp.LpMaximize,
        integrality=[variable.cat == _pulp.LpInteger for variable in variables],
        labels=[variable.name for variable in variables],
        row_labels=[row.name or at for at, row in enumerate(rows)],
        name=lp.name,
    )
