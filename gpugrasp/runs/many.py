"""Many instances: those that can share their kernels run as one cohort."""

import contextlib
import itertools
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, TypeAlias

from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.catalog import kernel_names
from gpugrasp.backends.clock import Clock
from gpugrasp.config import ConfigSource, Plan, make_plan
from gpugrasp.construction.base import Construction
from gpugrasp.errors import BackendError, InputError
from gpugrasp.problems.protocol import Model, Problem
from gpugrasp.relinking.base import Relinking
from gpugrasp.result import Failure, Result
from gpugrasp.runs.cluster import Workers, connect, local_options, worker_threads
from gpugrasp.runs.cohort import Cohort, plainly_infeasible
from gpugrasp.runs.options import (
    Options,
    check_keywords,
    check_problem_type,
    fitting_batch,
    suggesting_keywords,
)
from gpugrasp.runs.signals import stopping_on_signals
from gpugrasp.search.base import LocalSearch

Outcome: TypeAlias = Result | Failure

_COHORT = 256  # instances
_SMALL = 2000  # entries of a solution; a larger instance keeps the processor busy alone
_WAITING_ENTRIES = 1 << 24  # of instance data, over all the cohorts that are still filling
_WAITING_SECONDS = 1.0  # of solving that a cohort may hold up
_CHUNK = 128  # the most instances in a task for a worker


@dataclass
class _Waiting:
    plan: Plan
    batch_size: int
    indices: list[int] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    models: list[Model] = field(default_factory=list)
    seconds: float = 0.0  # of set-up


@suggesting_keywords
def solve_each(
    problems: Iterable[Problem | Failure],
    *,
    time_limit: float | None = None,
    rounds: int | None = None,
    target: float | None = None,
    stall: int | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    threads: int | None = None,
    backend: str = "auto",
    device: str | int | None = None,
    construction: Construction | str | None = None,
    local_search: LocalSearch | str | None = None,
    relinking: Relinking | str | None = None,
    preset: str | None = None,
    config: ConfigSource = None,
    devices: Sequence[str | int] | str | None = None,
    scheduler: str | None = None,
    client: Any = None,
    handle_signals: bool = True,
) -> Iterator[tuple[int, Outcome]]:
    """Yields each problem's index and result as it finishes, holding only a window in memory.

    The options are those of `solve`, and each instance has its own stop rules. One that fails
    yields a `Failure`, and the rest go on. After Ctrl-C, those not yet begun are left out.
    """
    options = worker_threads(Options.of(locals()), devices)
    _check_iterable(problems)
    clock = Clock()

    def outcomes() -> Iterator[tuple[int, Outcome]]:
        with connect(devices, scheduler, client) as workers:
            yield from run_all(problems, options, clock, workers)

    return _stepwise(outcomes(), lambda: stopping_on_signals(clock, options.handle_signals))


def _stepwise(
    outcomes: Iterator[tuple[int, Outcome]], setting: Callable[[], AbstractContextManager[None]]
) -> Iterator[tuple[int, Outcome]]:
    """The setting holds while an outcome is made, and not while the caller's own code runs."""
    with contextlib.closing(outcomes):  # type: ignore[type-var]
        while True:
            with setting():
                outcome = next(outcomes, None)
            if outcome is None:
                return
            yield outcome


def solve_many(problems: Iterable[Problem | Failure], **options: Any) -> list[Any]:
    """The outcomes of `solve_each`, which lists the options, in the order of the problems."""
    check_keywords("solve_many", options, solve_each)
    _check_iterable(problems)
    checked, clock = worker_threads(Options.of(options), options.get("devices")), Clock()
    cluster = (options.get(name) for name in ("devices", "scheduler", "client"))
    with connect(*cluster) as workers, stopping_on_signals(clock, checked.handle_signals):
        found = dict(run_all(problems, checked, clock, workers))
    count = len(problems) if isinstance(problems, Sequence) else max(found, default=-1) + 1
    return [found.get(at) or Failure(None, "interrupted before it began") for at in range(count)]


def _check_iterable(problems: object) -> None:
    if isinstance(problems, Problem | str) or not isinstance(problems, Iterable):
        raise InputError(f"expected a list of problems, not {type(problems).__name__}")


def run_all(
    problems: Iterable[Problem | Failure], options: Options, clock: Clock, workers: Workers | None
) -> Iterator[tuple[int, Outcome]]:
    if workers:
        return _spread(problems, options, clock, workers)
    backend = options.open(clock)
    return _stepwise(_in_cohorts(enumerate(problems), options, backend, clock), backend.in_use)


def _failure(problem: object, error: Exception) -> Failure:
    expected = isinstance(error, InputError | BackendError)
    message = str(error) if expected else f"{type(error).__name__}: {error}"
    return Failure(getattr(problem, "name", None), message)


def _in_cohorts(
    problems: Iterable[tuple[int, Problem | Failure]],
    options: Options,
    backend: Backend,
    clock: Clock,
) -> Iterator[tuple[int, Outcome]]:
    clock.limit = options.rules.time_limit or clock.limit
    # Where a time limit ends the runs, a large cohort would only make all results come late.
    rules = options.rules
    timed = rules.time_limit if rules.rounds is None and rules.stall is None else None
    most = _COHORT if not timed or backend.trajectories else min(_COHORT, _WAITING_SECONDS / timed)
    waiting: dict[Any, _Waiting] = {}
    entries = 0
    for index, problem in problems:
        if clock.interrupted:
            return
        if isinstance(problem, Failure):
            yield index, problem
            continue
        clock.share(1, 0.0)
        try:
            check_problem_type(problem)
            if refuted := plainly_infeasible(problem, backend.name, options.seed, clock):
                yield index, refuted
                continue
            model = problem._formulate(backend, clock, options.config.presolve is not False)
            plan = make_plan(options.config, model)
            fused = backend.kernels is not None and plan.kernels(model) <= kernel_names()
            shares = fused and model.size <= _SMALL  # array code sees one instance's data alone
            size = fitting_batch(model, options.batch_size, not shares or not backend.trajectories)
        except Exception as error:
            yield index, _failure(problem, error)
            continue
        # Padding to the widest wastes at most three quarters of a row.
        key = (model.family, plan, size, model.size.bit_length() // 2) if shares else index
        group = waiting.setdefault(key, _Waiting(plan, size))
        group.indices.append(index)
        group.problems.append(problem)
        group.models.append(model)
        group.seconds += clock.elapsed()
        entries += model.entries if shares else 0
        if not shares or len(group.indices) >= most:
            entries -= sum(model.entries for model in group.models) if shares else 0
            yield from _run(waiting.pop(key), options, clock)
        while entries > _WAITING_ENTRIES:
            group = waiting.pop(next(iter(waiting)))
            entries -= sum(model.entries for model in group.models)
            yield from _run(group, options, clock)
    for group in waiting.values():
        yield from _run(group, options, clock)


def _run(group: _Waiting, options: Options, clock: Clock) -> Iterator[tuple[int, Outcome]]:
    if clock.interrupted:
        return
    left = dict(enumerate(group.indices))
    clock.share(len(left), group.seconds / len(left))
    try:
        shape = (group.plan, group.batch_size)
        cohort = Cohort(group.problems, group.models, *shape, options.rules, clock, options.seed)
        while left:
            cohort.advance()
            results = cohort.retire()
            paused = clock.elapsed()
            for member, result in results.items():
                yield left.pop(member), result
            clock.share(len(left), paused)  # what the caller did meanwhile is not charged
    except Exception as error:
        if len(group.indices) == 1:
            yield group.indices[0], _failure(group.problems[0], error)
            return
        logging.getLogger("gpugrasp").warning(
            "a group of instances failed (%s), so they are solved one at a time",
            _failure(None, error).error,
        )
        for member, index in left.items():  # one at a time, to find which is at fault
            group.models[member].memo.clear()
            alone = _Waiting(*shape, [index], [group.problems[member]], [group.models[member]])
            yield from _run(alone, options, clock)


@dataclass(frozen=True)
class _Chunk:
    """Opaque to Dask, which would otherwise walk through the list."""

    problems: list[tuple[int, Problem | Failure]]


def _on_worker(chunk: _Chunk, options: Options) -> tuple[list[tuple[int, Outcome]], float]:
    began, options = perf_counter(), local_options(options)
    backend = options.open(Clock())
    with backend.in_use():
        outcomes = list(_in_cohorts(chunk.problems, options, backend, Clock()))
    return outcomes, (perf_counter() - began) / len(outcomes)


def _spread(
    problems: Iterable[Problem | Failure], options: Options, clock: Clock, workers: Workers
) -> Iterator[tuple[int, Outcome]]:
    numbered, size = enumerate(problems), 1

    def tasks() -> Iterator[tuple[_Chunk, tuple[Any, ...]]]:
        while chunk := list(itertools.islice(numbered, size)):
            yield _Chunk(chunk), (_Chunk(chunk), options)

    stream = workers.stream(_on_worker, tasks(), lambda: clock.interrupted, 2 * workers.count)
    for chunk, outcome in stream:
        if isinstance(outcome, BackendError):
            raise outcome
        if isinstance(outcome, Exception):
            yield from ((index, _failure(problem, outcome)) for index, problem in chunk.problems)
            continue
        # Tasks grow until one takes about a second, which hides Dask's cost per task.
        size = int(max(1, min(_CHUNK, 4 * size, _WAITING_SECONDS / outcome[1])))
        yield from outcome[0]
