"""Many instances: those that can share their kernels run as one group."""

import contextlib
import itertools
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any, TypeAlias

from gpugrasp.backends import BackendName
from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.config import ConfigSource, ConstructionName, PresetName, RelinkingName, SearchName
from gpugrasp.context import load_kernels
from gpugrasp.errors import BackendError, InputError
from gpugrasp.plan import Plan, make_plan
from gpugrasp.protocols.model import Model
from gpugrasp.protocols.problem import Problem
from gpugrasp.result import Failure, Result
from gpugrasp.rounds.group import InstanceGroup
from gpugrasp.rounds.results import plainly_infeasible, retire
from gpugrasp.runs.cluster import Workers, connect, local_options, worker_threads
from gpugrasp.runs.options import (
    Options,
    check_keywords,
    check_problem_type,
    fitting_batch,
    suggesting_keywords,
)
from gpugrasp.runs.signals import stopping_on_signals
from gpugrasp.solver import grasp
from gpugrasp.strategies import Construction, LocalSearch, Relinking

Outcome: TypeAlias = Result | Failure

_GROUP = 256  # instances
_SMALL = 2000  # entries of a solution; a larger instance keeps the processor busy alone
_WAITING_ENTRIES = 1 << 24  # of instance data, over all the groups that are still filling
_WAITING_SECONDS = 1.0  # of solving that a group may hold up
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
    backend: BackendName = "auto",
    device: str | int | None = None,
    construction: Construction | ConstructionName | None = None,
    local_search: LocalSearch | SearchName | None = None,
    relinking: Relinking | RelinkingName | None = None,
    preset: PresetName | None = None,
    config: ConfigSource = None,
    devices: Sequence[str | int] | str | None = None,
    scheduler: str | None = None,
    client: Any = None,
    handle_signals: bool = True,
) -> Iterator[tuple[int, Outcome]]:
    """Yields each problem's index and result as it finishes, holding only a window in memory.

    An instance that fails yields a `Failure`, and the rest go on. After Ctrl-C, those not yet begun
    are left out.

    Parameters
    ----------
    problems
        The instances, which may come from a generator.
    time_limit, rounds, target, stall
        As for `solve`. Each instance has its own stop rules.
    seed, batch_size, threads, backend, device
        As for `solve`.
    construction, local_search, relinking, preset, config
        As for `solve`.
    devices, scheduler, client
        Workers, between which the instances are shared out.
    handle_signals
        As for `solve`.

    Examples
    --------
    >>> sorted(index for index, _ in solve_each([generate("qubo", 9), generate("qap", 5)]))
    [0, 1]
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


def solve_many(problems: Iterable[Problem | Failure], **options: Any) -> list[Result | Failure]:
    """Solves many instances. Small ones of one kind share their kernel launches.

    Parameters
    ----------
    problems
        The instances.
    **options
        Those of `solve_each`.

    Returns
    -------
    list of Result or Failure
        One for each problem, in the same order.

    Examples
    --------
    >>> [result.objective for result in solve_many([QUBO([[-1]]), QUBO([[-2]])], rounds=1)]
    [-1, -2]
    """
    check_keywords("solve_many", options, solve_each)
    _check_iterable(problems)
    checked = worker_threads(Options.of(options), options.get("devices"))
    clock = Clock()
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
    return _stepwise(_in_groups(enumerate(problems), options, backend, clock), backend.in_use)


def _failure(problem: object, error: Exception) -> Failure:
    expected = isinstance(error, InputError | BackendError)
    message = str(error) if expected else f"{type(error).__name__}: {error}"
    return Failure(getattr(problem, "name", None), message)


def _in_groups(
    problems: Iterable[tuple[int, Problem | Failure]],
    options: Options,
    backend: Backend,
    clock: Clock,
) -> Iterator[tuple[int, Outcome]]:
    clock.limit = options.rules.time_limit or clock.limit
    # Where a time limit ends the runs, a large group would only make all results come late.
    rules = options.rules
    timed = rules.time_limit if rules.rounds is None and rules.stall is None else None
    most = _GROUP if not timed or backend.trajectories else min(_GROUP, _WAITING_SECONDS / timed)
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
            fused = load_kernels(model, plan.algorithms(model), clock)
            shares = fused and model.size <= _SMALL  # array code sees one instance's data alone
            size = fitting_batch(model, options.batch_size, not shares or not backend.trajectories)
        except Exception as error:
            yield index, _failure(problem, error)
            continue
        # Padding to the widest wastes at most three quarters of a row.
        key = (model.family, plan, size, model.size.bit_length() // 2) if shares else index
        ready = waiting.setdefault(key, _Waiting(plan, size))
        ready.indices.append(index)
        ready.problems.append(problem)
        ready.models.append(model)
        ready.seconds += clock.elapsed()
        entries += model.entries if shares else 0
        if not shares or len(ready.indices) >= most:
            entries -= sum(model.entries for model in ready.models) if shares else 0
            yield from _run(waiting.pop(key), options, clock)
        while entries > _WAITING_ENTRIES:
            ready = waiting.pop(next(iter(waiting)))
            entries -= sum(model.entries for model in ready.models)
            yield from _run(ready, options, clock)
    for ready in waiting.values():
        yield from _run(ready, options, clock)


def _run(ready: _Waiting, options: Options, clock: Clock) -> Iterator[tuple[int, Outcome]]:
    if clock.interrupted:
        return
    left = dict(enumerate(ready.indices))
    clock.share(len(left), ready.seconds / len(left))
    try:
        shape = (ready.plan, ready.batch_size)
        group = InstanceGroup(
            ready.problems, ready.models, *shape, options.rules, clock, options.seed
        )
        rounds = grasp(group)
        while left:
            next(rounds)
            results = retire(group)
            paused = clock.elapsed()
            for instance, result in results.items():
                yield left.pop(instance), result
            clock.share(len(left), paused)  # what the caller did meanwhile is not charged
        clock.compile_seconds = 0.0
    except Exception as error:
        if len(ready.indices) == 1:
            yield ready.indices[0], _failure(ready.problems[0], error)
            return
        logging.getLogger("gpugrasp").warning(
            "a group of instances failed (%s), so they are solved one at a time",
            _failure(None, error).error,
        )
        for instance, index in left.items():  # one at a time, to find which is at fault
            ready.models[instance].memo.clear()
            alone = _Waiting(*shape, [index], [ready.problems[instance]], [ready.models[instance]])
            yield from _run(alone, options, clock)


@dataclass(frozen=True)
class _Chunk:
    """Opaque to Dask, which would otherwise walk through the list."""

    problems: list[tuple[int, Problem | Failure]]


def _on_worker(chunk: _Chunk, options: Options) -> tuple[list[tuple[int, Outcome]], float]:
    began = perf_counter()
    options = local_options(options)
    backend = options.open(Clock())
    with backend.in_use():
        outcomes = list(_in_groups(chunk.problems, options, backend, Clock()))
    return outcomes, (perf_counter() - began) / len(outcomes)


def _spread(
    problems: Iterable[Problem | Failure], options: Options, clock: Clock, workers: Workers
) -> Iterator[tuple[int, Outcome]]:
    numbered = enumerate(problems)
    size = 1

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
