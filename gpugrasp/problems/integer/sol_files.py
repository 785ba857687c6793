"""Reads and writes the solution files that HiGHS, MIPLIB, SCIP and Gurobi use."""

import re
from typing import Any

import numpy as np

from gpugrasp.core.readers import Claim
from gpugrasp.data.source import Source
from gpugrasp.problems.integer.problem import IntegerProgram

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_OBJECTIVE = re.compile(r"(?i)#? *(?:=obj=|objective(?: value)?)(?: *[:=] *| +)(\S+)")
# A name may hold blanks. SCIP adds each variable's cost, and HiGHS's sparse form its index.
_VALUE = re.compile(rf"(.+?)\s+({_NUMBER})(?:\s+\(obj:.*\)|\s+\d+)?")
_PLAIN_VALUE = re.compile(rf"(.+)\s+({_NUMBER})")
_REMARK = re.compile(r"(?i)#|solution status|=infeas=|$")


def _names(problem: IntegerProgram) -> list[str]:
    return [str(label) for label in problem.labels or (f"c{j}" for j in range(problem.n))]


def solution_text(problem: IntegerProgram, solution: Any, objective: float) -> str:
    """Returns a file in HiGHS's format, without the activities, which HiGHS computes itself."""
    values = (
        f"{name} {value}" for name, value in zip(_names(problem), solution.tolist(), strict=True)
    )
    head = ["Model status", "Unknown", "", "# Primal solution values", "Feasible"]
    return "\n".join([*head, f"Objective {objective}", f"# Columns {problem.n}", *values, ""])


def read_solution(source: Source, problem: IntegerProgram) -> Claim | None:
    """Returns None if the file is not a .sol file. A variable that it leaves out is 0."""
    if source.suffix != ".sol":
        return None
    index = {name: j for j, name in enumerate(_names(problem))}
    lines = [line.strip() for line in source.text.decode().splitlines()]
    # Above this line, HiGHS writes the status and the objective, and no variables.
    header = next((at for at, line in enumerate(lines[:99]) if line.startswith("# Columns")), -1)
    values: dict[int, float] = {}
    objective = None
    for at, line in enumerate(lines):
        if line.startswith(("# Rows", "# Dual")):
            break
        matches = (pattern.fullmatch(line) for pattern in (_PLAIN_VALUE, _VALUE) if at > header)
        if found := next((each for each in matches if each and each[1].strip() in index), None):
            name = found[1].strip()
            if index[name] in values:
                raise source.error(f"{name!r} has two values", at + 1)
            values[index[name]] = float(found[2])
        elif stated := _OBJECTIVE.fullmatch(line):
            if not re.fullmatch(_NUMBER, stated[1]):
                raise source.error(f"the objective is {stated[1]!r}, not a number", at + 1)
            objective = float(stated[1])
        elif at > header and not _REMARK.match(line):
            names_variable = re.split(r"[\s=:,]", line)[0] in index
            if not (values or names_variable or _VALUE.fullmatch(line)):
                continue  # It is a title.
            raise source.error(
                f"expected a variable of the model and its value, not {line!r}", at + 1
            )
    if not values and objective is None:
        raise source.error("it holds no solution", 1)
    return Claim(np.array([values.get(j, 0) for j in range(problem.n)], float), objective, 1e-6)
