"""From what a group remembers to a result."""

from typing import Any

import numpy as np

from gpugrasp.backends.clock import Clock
from gpugrasp.construction.reactive import Reactive
from gpugrasp.protocols.problem import Problem
from gpugrasp.result import Alternative, Result, Status
from gpugrasp.rounds.group import InstanceGroup

_ELITE_ENTRIES = 2_000_000  # the most that a result's alternatives hold together
_ELITE_SECONDS = 0.02  # past the time limit, for scoring them


def plainly_infeasible(problem: Problem, backend: str, seed: int, clock: Clock) -> Result | None:
    """The result for an instance that needs no search to be refuted."""
    if not (obstacles := problem._obstacles()):
        return None
    return Result(
        instance=problem.name,
        problem=problem.kind,
        sense=problem.sense,
        objective=None,
        solution=None,
        feasible=False,
        violations=tuple(obstacles),
        status="infeasible",
        seconds=clock.elapsed(),
        seconds_to_best=None,
        compile_seconds=clock.compile_seconds,
        rounds=0,
        backend=backend,
        seed=seed,
        batch_size=0,
    )


def retire(group: InstanceGroup) -> dict[int, Result]:
    """The results of the instances whose stop rule has fired. They give up their place."""
    ended = group.rules.fired(group.context, group.incumbents)
    results = {instance: _result(group, instance, status) for instance, status in ended.items()}
    group.drop(list(ended))
    return results


def _result(group: InstanceGroup, instance: int, status: Status) -> Result:
    problem = group.problems[instance]
    model = group.models[instance]
    context = group.context
    solution = model.decode(group.incumbents.x[instance, : model.size])
    violations = problem._violations(solution)
    history = tuple(group.incumbents.history[instance])
    found: dict[str, Any] = {"objective": None, "solution": None}
    if not violations:
        solution = problem._tidy(solution)
        best = Alternative(problem._objective(solution), solution)
        found = vars(best) | problem._details(solution) | {"elite": _elite(group, instance, best)}
    return Result(
        instance=problem.name,
        problem=problem.kind,
        sense=problem.sense,
        feasible=not violations,
        violations=tuple(violations),
        status=status,
        seconds=context.clock.elapsed(),
        seconds_to_best=history[-1].seconds if history else None,
        compile_seconds=context.clock.compile_seconds,
        rounds=context.round,
        backend=model.backend.name,
        seed=context.seed,
        batch_size=group.batch_size,
        history=history,
        lower_bound=model.lower_bound,
        reactive=_reactive(group, instance),
        **found,
    )


def _elite(group: InstanceGroup, instance: int, best: Alternative) -> tuple[Alternative, ...]:
    problem = group.problems[instance]
    model = group.models[instance]
    clock = group.context.clock
    room = max(_ELITE_ENTRIES // max(len(best.solution), 1) - 1, 0)
    rows = group.pool.solutions(instance)[:room]
    others = []
    for row, cost in zip(rows, group.pool.cost[instance], strict=False):
        if cost >= model.infeasible_from or clock.elapsed() > clock.limit + _ELITE_SECONDS:
            break
        solution = model.decode(row)
        if not np.array_equal(solution, best.solution) and not problem._violations(solution):
            exact = model.objective(int(cost))
            objective = problem._objective(solution) if exact is None else exact
            others.append(Alternative(objective, solution))
    others.sort(key=lambda other: other.objective, reverse=problem.sense == "maximize")
    return (best, *others)


def _reactive(group: InstanceGroup, instance: int) -> dict[str, Any] | None:
    construction = group.plan.construction
    if not isinstance(construction, Reactive) or not group.probabilities:
        return None
    scheme = construction._varied
    return {
        "parameter": scheme._parameter,
        "values": [float(value) for value in construction.values or scheme._spread],
        "rounds": [number for number, _ in group.probabilities],
        "probabilities": [shares[instance].tolist() for _, shares in group.probabilities],
    }
