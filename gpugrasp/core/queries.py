"""What the rest of gpugrasp may ask of a problem, beyond its public methods.

`Problem` is public, so its hooks have underscores, and only this package calls them. problem.py
documents each hook. The solutions here are plain arrays that are known to be well formed.
"""

from collections.abc import Sequence
from typing import Any

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem
from gpugrasp.data.labels import Labels
from gpugrasp.spaces.base import Space


def formulate(problem: Problem, backend: Backend, clock: Clock, presolve: int) -> Formulation:
    return problem._formulate(backend, clock, presolve)


def formulate_all(
    problems: Sequence[Problem], backend: Backend, clock: Clock, presolve: int
) -> Sequence[Formulation]:
    return problems[0]._formulate_all(problems, backend, clock, presolve)


def is_stackable(problem: object) -> bool:
    return isinstance(problem, Problem) and problem._stackable


def runs_on(problem: Problem, backend: Backend) -> bool:
    return problem._runs_on(backend)


def space(problem: Problem) -> Space:
    return problem._space


def targets(problem: Problem) -> Labels | None:
    return problem._targets


def defining_data(problem: Problem) -> tuple[Any, ...]:
    return problem._data()


def obstacles(problem: Problem) -> list[str]:
    return problem._obstacles()


def violations(problem: Problem, solution: Ints) -> list[str]:
    return problem._violations(solution)


def feasible_objective(problem: Problem, solution: Ints, known: int | None = None) -> float | None:
    """Returns None for an infeasible solution, and else its objective, which may be `known`."""
    if problem._violations(solution):
        return None
    return problem._objective(solution) if known is None else known


def objectives(problems: Sequence[Problem], solutions: Sequence[Ints]) -> list[int | float]:
    """Scores a solution of each problem. Problems of one class may do that together."""
    kinds = {type(problem) for problem in problems}
    kind = kinds.pop() if len(kinds) == 1 < len(problems) else Problem
    return kind._objectives(problems, solutions)


def tidied(problem: Problem, solution: Ints) -> Ints:
    return problem._tidy(solution)


def shown(problem: Problem, solution: Ints) -> Host:
    return problem._shown(solution)


def nearest_miss(problem: Problem, solution: Ints) -> Host:
    """Shows the least infeasible solution, and warns of what may have kept the search from more."""
    problem._explain_failure()
    return problem._shown(solution)


def details(problem: Problem, solution: Ints) -> dict[str, Any]:
    return problem._details(solution)


def coordinates(problem: Problem) -> tuple[Host, Host, str] | None:
    return problem._coordinates()


def links(problem: Problem, solution: Ints) -> Ints | None:
    return problem._links(solution)
