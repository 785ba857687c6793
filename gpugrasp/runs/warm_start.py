"""Checks the solutions that a run starts from, and ensures that its result is no worse."""

import os
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.core import queries
from gpugrasp.core.problem import Problem, plain_solution
from gpugrasp.data.labels import LabelList
from gpugrasp.errors import InputError
from gpugrasp.result import Alternative, Improvement, Result, stored_label
from gpugrasp.runs.output import SUFFIXES, read_results


@dataclass(frozen=True)
class Hint:
    """An initial solution that need not be feasible, such as a modelling tool gives."""

    solution: Any


def initial_solutions(problem: Problem, initial: Any) -> list[Ints]:
    """Takes a solution, a result, the path of a result file, or a list of any of those."""
    if initial is None:
        return []
    if isinstance(initial, Hint):
        return [plain_solution(problem, initial.solution)]
    if isinstance(initial, str | os.PathLike):
        results = read_results(initial)
        named = [result for result in results if result.instance == problem.name]
        return initial_solutions(problem, named or results)
    if isinstance(initial, Result):
        if initial.problem != problem.kind:
            raise InputError(f"initial is a {initial.problem} result, not {problem.kind}")
        if initial.solution is None:
            raise InputError("initial is a result with no feasible solution")
        if initial.by_label is not None and problem.labels is not None:
            labelled = _with_own_labels(initial.by_label, problem)
            best = _checked(
                problem, LabelList(labelled) if isinstance(labelled, list) else labelled
            )
            if not np.array_equal(best, initial.solution):  # The labels are in another order.
                return [best]
        solutions = [initial.solution, *(other.solution for other in initial.elite[1:])]
        return [_checked(problem, solution) for solution in solutions]
    if _holds_several(problem, initial):
        return [solution for item in initial for solution in initial_solutions(problem, item)]
    return [_checked(problem, initial)]


def _with_own_labels(labelled: Any, problem: Problem) -> Any:
    """Restores labels such as dates, which a stored result holds as text."""
    known = [*(problem.labels or ()), *(queries.targets(problem) or ())]
    own = {stored_label(label): label for label in known} | {label: label for label in known}
    if isinstance(labelled, Mapping):
        return {
            own.get(key, key): own.get(value, value) if queries.targets(problem) else value
            for key, value in labelled.items()
        }
    return [own.get(label, label) for label in labelled]


def _holds_several(problem: Problem, initial: Any) -> bool:
    if not isinstance(initial, list | tuple) or isinstance(initial, LabelList):
        return getattr(initial, "ndim", 1) == 2
    if not initial or (isinstance(initial[0], tuple) and initial[0] in (problem.labels or ())):
        return False
    first = initial[0]
    if isinstance(first, os.PathLike) or (
        isinstance(first, str) and first not in (problem.labels or ())
    ):
        return Path(first).suffix.lower() in SUFFIXES
    return isinstance(first, Result | Mapping | Set | list | tuple) or getattr(first, "ndim", 0) > 0


def _checked(problem: Problem, solution: Any) -> Ints:
    try:
        plain = plain_solution(problem, solution)
    except InputError as error:
        raise InputError(f"initial {error}") from None
    if violations := queries.violations(problem, plain):
        raise InputError(f"initial solution is infeasible: {violations[0]}")
    return plain


def no_worse_than(result: Result, problem: Problem, solutions: list[Ints]) -> Result:
    """Returns the result, with the best of these solutions in its place if that is better.

    A formulation may round weights or leave columns out, so the user's data decides.
    """
    sign = -1 if problem.sense == "maximize" else 1
    for solution in solutions:
        objective = queries.feasible_objective(problem, solution)  # A hint may be infeasible.
        if objective is not None and (
            result.objective is None or sign * objective < sign * result.objective
        ):
            found = Improvement(result.seconds, result.rounds, objective, "initial")
            result = replace(
                result,
                objective=objective,
                solution=queries.shown(problem, solution),
                feasible=True,
                violations=(),
                nearest_miss=None,
                seconds_to_best=found.seconds,
                history=(*result.history, found),
                elite=(Alternative(objective, queries.shown(problem, solution)), *result.elite),
                **queries.details(problem, solution),
            )
    return result
