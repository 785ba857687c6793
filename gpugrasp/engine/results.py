"""From what a group remembers to a result."""

import math
from dataclasses import replace
from operator import attrgetter
from typing import Any

from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core import queries
from gpugrasp.core.problem import Problem
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.result import Alternative, Result, Status
from gpugrasp.strategies.construction.reactive import ReactiveStep

_ELITE_ENTRIES = 2_000_000  # the most that a result's alternatives hold together
_ELITE_SECONDS = 0.02  # past the time limit, for scoring them
_INTERRUPTED_SECONDS = 0.05  # after Ctrl-C, for the same


def plainly_infeasible(problem: Problem, backend: str, seed: int, clock: Clock) -> Result | None:
    """The result for an instance that needs no search to be refuted."""
    if not (obstacles := queries.obstacles(problem)):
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
    solutions = {at: _solution(group, at) for at in ended}
    broken = {at: _violations(group, at, solutions[at]) for at in ended}
    best = _scored(group, {at: solutions[at] for at in ended if not broken[at]})
    results = {at: _result(group, at, ended[at], best.get(at), broken[at]) for at in ended}
    for at in ended.keys() - best.keys():
        miss = queries.nearest_miss(group.problems[at], solutions[at])
        results[at] = replace(results[at], nearest_miss=miss)
    group.drop(list(ended))
    return results


def _solution(group: InstanceGroup, instance: int) -> Ints:
    formulation = group.formulations[instance]
    return formulation.decode(group.incumbents.x[instance, : formulation.size])


def _violations(group: InstanceGroup, instance: int, solution: Ints) -> list[str]:
    checked = group.incumbents.known_objective(instance, solution) is not None
    return [] if checked else queries.violations(group.problems[instance], solution)


def _scored(group: InstanceGroup, feasible: dict[int, Ints]) -> dict[int, Alternative]:
    """Each solution without its needless parts, and its objective on the user's own data."""
    tidy = {at: queries.tidied(group.problems[at], solution) for at, solution in feasible.items()}
    objectives: dict[int, Any] = {at: group.incumbents.known_objective(at, tidy[at]) for at in tidy}
    unscored = [at for at, objective in objectives.items() if objective is None]
    problems = [group.problems[at] for at in unscored]
    found = queries.objectives(problems, [tidy[at] for at in unscored])
    objectives.update(zip(unscored, found, strict=True))
    return {at: Alternative(objectives[at], tidy[at]) for at in tidy}


def _result(
    group: InstanceGroup,
    instance: int,
    status: Status,
    best: Alternative | None,
    violations: list[str],
) -> Result:
    problem = group.problems[instance]
    formulation = group.formulations[instance]
    context = group.context
    history = tuple(group.incumbents.history[instance])
    found: dict[str, Any] = {"objective": None, "solution": None}
    if best:
        if history and group.incumbents.is_better(instance, best.objective):  # It was tidied.
            last = replace(history[-1], seconds=context.clock.elapsed(), objective=best.objective)
            history += (last,)
        members = _elite(group, instance, best)
        elite = tuple(
            Alternative(each.objective, queries.shown(problem, each.solution)) for each in members
        )
        found = vars(elite[0]) | queries.details(problem, best.solution) | {"elite": elite}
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
        backend=formulation.backend.name,
        seed=context.streams.seed,
        batch_size=group.batch_size,
        history=history,
        lower_bound=formulation.lower_bound,
        reactive=_reactive(group, instance),
        shares=group.portfolio.summary(instance),
        strategy=group.plan.title,
        **found,
    )


def _elite(group: InstanceGroup, instance: int, best: Alternative) -> tuple[Alternative, ...]:
    problem = group.problems[instance]
    formulation = group.formulations[instance]
    clock = group.context.clock
    room = max(_ELITE_ENTRIES // max(len(best.solution), 1) - 1, 0)
    costs = [
        c for c in group.pool.cost[instance, :room].tolist() if c < formulation.infeasible_from
    ]
    late = clock.limit + _ELITE_SECONDS
    if clock.interrupted:
        late = min(late, clock.elapsed() + _INTERRUPTED_SECONDS)
    if clock.elapsed() > late:
        return (best,)
    solutions = formulation.decode_rows(group.pool.x[instance, : len(costs), : formulation.size])
    known = best.solution.tobytes()
    others = []
    for solution, cost in zip(solutions, costs, strict=True):
        if late < math.inf and clock.elapsed() > late:
            break
        if solution.tobytes() != known:
            exact = formulation.scale.objective(cost)
            if (objective := queries.feasible_objective(problem, solution, exact)) is not None:
                others.append(Alternative(objective, solution))
    others.sort(key=attrgetter("objective"), reverse=problem.sense == "maximize")
    return (best, *others)


def _reactive(group: InstanceGroup, instance: int) -> dict[str, Any] | None:
    construction = group.plan.construction
    if not isinstance(construction, ReactiveStep) or not group.probabilities:
        return None
    scheme = construction.varied
    rounds = {
        number: shares[instance].tolist()
        for number, shares in group.probabilities
        if shares[instance, 0] >= 0
    }
    return {
        "parameter": scheme.parameter,
        "values": list(map(float, construction.settings.values or scheme.spread)),
        "rounds": list(rounds),
        "probabilities": list(rounds.values()),
    }
