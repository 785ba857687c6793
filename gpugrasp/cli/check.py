"""`gpugrasp check` evaluates solutions on the instance's own data, and tests their claims."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from gpugrasp.cli.display import number
from gpugrasp.cli.exits import INFEASIBLE, SOLVED, printable
from gpugrasp.cli.inputs import Flags, file_name, number_in, only_instance, problem_for
from gpugrasp.core import queries
from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Claim
from gpugrasp.data.source import Source
from gpugrasp.errors import InputError
from gpugrasp.formats.solutions import is_result, read_published
from gpugrasp.runs.output import read_results
from gpugrasp.spaces.permutation import PermutationSpace

_IMPLIED = {".sln": "qap", ".tour": "tsp"}  # A solution file's suffix may tell its problem.


def _claims(flags: Flags) -> list[tuple[Problem, Claim]]:
    file = flags["file"]
    source = Source(flags["result"])
    if not is_result(source):
        implied = {"problem": flags["problem"] or _IMPLIED.get(source.suffix)}
        problem = only_instance(file, flags | implied, flags["instance"])
        return [(problem, read_published(source, problem))]
    results = read_results(flags["result"])
    if len(results) > 1:
        name, suffix = Path(file).name, f"#{flags['instance']}" if flags["instance"] else ""
        results = [
            result
            for result in results
            if file_name(Path(result.instance or "").name, [name]) == name
            and (not suffix or number_in(file, result) in (None, flags["instance"]))
        ]
        if not results:
            raise InputError(f"{flags['result']}: holds no result for {name}{suffix}")
    return [(problem_for(file, r, flags), Claim(r.solution, r.objective)) for r in results]


def _agrees(objective: float, claim: Claim) -> bool:
    if claim.objective is None or objective == claim.objective:
        return True
    if isinstance(objective, int) and isinstance(claim.objective, int):
        return False
    return math.isclose(objective, claim.objective, rel_tol=1e-9, abs_tol=claim.tolerance)


def _verdict(problem: Problem, claim: Claim) -> dict[str, Any]:
    objective = None
    violations = ["the result holds no solution"]
    inverted = False
    if claim.solution is not None:
        objective = problem.evaluate(claim.solution)
        violations = problem.violations(claim.solution)
        # Some published permutations are the inverse of those that the objective takes.
        invertible = type(queries.space(problem)) is PermutationSpace
        if invertible and not _agrees(objective, claim):
            other = problem.evaluate(np.argsort(claim.solution))
            if inverted := _agrees(other, claim):
                objective = other
    return {
        "instance": problem.name,
        "objective": objective,
        "claimed": claim.objective,
        "feasible": not violations,
        "matches": objective is not None and _agrees(objective, claim),
        "inverted": inverted,
        "violations": violations,
    }


def _describe(verdict: dict[str, Any]) -> str:
    if not verdict["feasible"]:
        return f"infeasible: {'; '.join(verdict['violations'])}"
    text = f"feasible, objective {number(verdict['objective'])}"
    if verdict["inverted"]:
        return f"{text}, which matches the claim only with the permutation inverted"
    if not verdict["matches"]:
        return f"{text}, but {number(verdict['claimed'])} is claimed"
    return text if verdict["claimed"] is None else f"{text}, as claimed"


def check_files(flags: Flags) -> int:
    code = SOLVED
    for problem, claim in _claims(flags):
        try:
            verdict = _verdict(problem, claim)
        except InputError as error:
            raise InputError(f"{flags['result']}: {error}") from None
        print(
            json.dumps(verdict)
            if flags["json"]
            else printable(f"{problem.name}: {_describe(verdict)}")
        )
        code = code if verdict["feasible"] and verdict["matches"] else INFEASIBLE
    return code
