"""One instance, from set-up to result."""

import functools
import inspect
import secrets
from collections.abc import Callable
from typing import ParamSpec, TypeAlias, TypeVar

from gpugrasp.backends import open_backend
from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.config import Config, ConfigSource, load_config, make_plan
from gpugrasp.construction.base import Construction
from gpugrasp.context import Context
from gpugrasp.errors import InputError, check_integer, unknown
from gpugrasp.problems.protocol import Problem
from gpugrasp.relinking.base import Relinking
from gpugrasp.result import Progress, Result, Status
from gpugrasp.runs.signals import stopping_on_signals
from gpugrasp.search.base import LocalSearch
from gpugrasp.solver import Grasp
from gpugrasp.stopping import StopRules, fitted_effort, planned_effort

Callback: TypeAlias = Callable[[Progress], object]
P = ParamSpec("P")
R = TypeVar("R")


def suggesting_keywords(function: Callable[P, R]) -> Callable[P, R]:
    names = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        for name in kwargs.keys() - names:
            raise TypeError(f"{function.__name__}() got an {unknown('option', name, names)}")
        return function(*args, **kwargs)

    return checked


@suggesting_keywords
def solve(
    problem: Problem,
    *,
    time_limit: float | None = None,
    rounds: int | None = None,
    target: float | None = None,
    stall: int | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    threads: int | None = None,
    backend: str = "auto",
    construction: Construction | str | None = None,
    local_search: LocalSearch | str | None = None,
    relinking: Relinking | str | None = None,
    config: ConfigSource = None,
    callback: Callback | None = None,
) -> Result:
    """Searches until the first stop rule fires, and returns the best solution found.

    The rules are `time_limit` seconds, a number of `rounds`, an objective as good as `target`,
    and `stall` rounds without improvement. With none, the run ends after 6 such rounds or 60 s.
    For one `seed`, `batch_size` and number of rounds, every back end gives the same solution.

    `callback` gets a `Progress` after each round, and stops the run by returning True. Ctrl-C
    stops it too. Either way the result's status is "interrupted".
    """
    rules = StopRules(time_limit, rounds, target, stall).or_default()
    clock = Clock(rules.time_limit)
    strategies = {"construction": construction, "local_search": local_search}
    settings = load_config(config, **strategies, relinking=relinking)
    opened = open_backend(backend, threads)
    return run(problem, opened, settings, rules, clock, seed, batch_size, callback)


def check_run_options(seed: int | None, batch_size: int | None) -> None:
    check_integer("seed", seed, 0, 2**64 - 1)
    check_integer("batch_size", batch_size, 1, 2**24)


def run(
    problem: Problem,
    backend: Backend,
    config: Config,
    rules: StopRules,
    clock: Clock,
    seed: int | None = None,
    batch_size: int | None = None,
    callback: Callback | None = None,
) -> Result:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a problem, such as MaxCut(graph) or read(path), not {type(problem).__name__}"
        )
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function, not {callback!r}")
    check_run_options(seed, batch_size)
    seed = secrets.randbits(31) if seed is None else int(seed)

    with stopping_on_signals(clock):
        model = problem._formulate(backend, clock, config.presolve is not False)
        batch_size = backend.batch_size(model.size, batch_size)
        context = Context(model, clock, seed)
        grasp = Grasp(problem, context, make_plan(config, model), rules, batch_size)
        status = _search(grasp, callback)
        solution = model.decode(grasp.incumbent.x)
        objective = problem.evaluate(solution)

    history = tuple(grasp.incumbent.history)
    return Result(
        instance=problem.name,
        problem=problem.kind,
        sense=problem.sense,
        objective=objective,
        solution=solution,
        feasible=True,
        status=status,
        seconds=clock.elapsed(),
        seconds_to_best=history[-1].seconds,
        rounds=context.round,
        backend=backend.name,
        seed=seed,
        batch_size=batch_size,
        history=history,
    )


def _search(grasp: Grasp, callback: Callback | None) -> Status:
    context, rules, clock = grasp.context, grasp.rules, grasp.context.clock
    # With a number of rounds the work must not depend on the clock, or it could not be repeated.
    timed = rules.rounds is None and rules.time_limit is not None
    number, seconds_per_effort = 0, 0.0
    while True:
        number += 1
        began, effort = clock.elapsed(), planned_effort(number, context.model.size)
        if timed and number > 1:
            effort = fitted_effort(effort, seconds_per_effort, clock.remaining())
        context.begin_round(number, effort)
        grasp.round()
        seconds_per_effort = (clock.elapsed() - began) / effort

        period = grasp.plan.post_optimization
        ending = rules.counted(number, grasp.incumbent) or (
            timed and clock.remaining() < clock.limit / 5
        )
        if period != "none" and (
            ending or (isinstance(period, int) and number > 1 and number % period == 0)
        ):
            grasp.post_optimize()

        progress = Progress(clock.elapsed(), number, grasp.incumbent.history[-1].objective)
        if callback is not None and callback(progress):
            clock.interrupted = True
        if status := rules.fired(number, grasp.incumbent, clock):
            return status
