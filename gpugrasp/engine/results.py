"""Makes results from what a group remembers. Objectives are those of the user's own data."""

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

_ELITE_ENTRIES = 2_000_000  # A result's alternatives hold at most this many entries in all.
_ELITE_SECONDS = 0.02  # Evaluating them may run this long past the time limit.
_INTERRUPTED_SECONDS = 0.05  # It may run this long after Ctrl-C.


def plainly_infeasible(problem: Problem, backend: str, seed: int, clock: Clock) -> Result | None:
    """Returns the result of an instance that is infeasible for a reason that needs no search."""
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
    """Returns the results of the instances whose stop rule has fired, and drops them."""
    ended = group.rules.fired(group.context, group.incumbents)
    solutions = {at: group.incumbents.solution(at) for at in ended}
    violations = {
        at: queries.violations(group.problems[at], solution)
        for at, solution in solutions.items()
        if group.incumbents.known_objective(at, solution) is None
    }
    best = _evaluated(group, {at: solutions[at] for at in ended if not violations.get(at)})
    results = {
        at: _result(group, at, ended[at], best.get(at), violations.get(at, [])) for at in ended
    }
    group.drop(list(ended))
    return results


def _evaluated(group: InstanceGroup, feasible: dict[int, Ints]) -> dict[int, Alternative]:
    """Removes the needless parts of each solution, and evaluates it on the user's own data."""
    tidy = {at: queries.tidied(group.problems[at], solution) for at, solution in feasible.items()}
    objectives: dict[int, Any] = {at: group.incumbents.known_objective(at, tidy[at]) for at in tidy}
    unknown = [at for at, objective in objectives.items() if objective is None]
    found = queries.objectives([group.problems[at] for at in unknown], [tidy[at] for at in unknown])
    objectives.update(zip(unknown, found, strict=True))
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
    if best:
        # Removing needless parts may have improved on the history's last objective.
        if history and not group.incumbents.reaches(instance, best.objective):
            last = replace(history[-1], seconds=context.clock.elapsed(), objective=best.objective)
            history += (last,)
        elite = tuple(
            Alternative(each.objective, queries.shown(problem, each.solution))
            for each in _elite(group, instance, best)
        )
        found: dict[str, Any] = {
            **vars(elite[0]),
            **queries.details(problem, best.solution),
            "elite": elite,
        }
    else:
        miss = queries.nearest_miss(problem, group.incumbents.solution(instance))
        found = {"objective": None, "solution": None, "nearest_miss": miss}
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
        shares=group.portfolio.work_shares(instance),
        strategy=group.plan.title,
        **found,
    )


def _elite(group: InstanceGroup, instance: int, best: Alternative) -> tuple[Alternative, ...]:
    problem = group.problems[instance]
    formulation = group.formulations[instance]
    clock = group.context.clock
    most = max(_ELITE_ENTRIES // max(len(best.solution), 1) - 1, 0)
    costs = [
        c for c in group.pool.cost[instance, :most].tolist() if c < formulation.infeasible_from
    ]
    deadline = clock.limit + _ELITE_SECONDS
    if clock.interrupted:
        deadline = min(deadline, clock.elapsed() + _INTERRUPTED_SECONDS)
    if clock.elapsed() > deadline:
        return (best,)
    solutions = formulation.decode_rows(group.pool.x[instance, : len(costs), : formulation.size])
    known = best.solution.tobytes()
    others = []
    for solution, cost in zip(solutions, costs, strict=True):
        if deadline < math.inf and clock.elapsed() > deadline:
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
    rounds = {
        number: shares[instance].tolist()
        for number, shares in group.probabilities
        if shares[instance, 0] >= 0
    }
    return {
        "parameter": construction.scheme.parameter,
        "values": list(map(float, construction.settings.values or construction.scheme.spread)),
        "rounds": list(rounds),
        "probabilities": list(rounds.values()),
    }
