"""Solves many instances, in this process or on the workers of a cluster."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from gpugrasp.backends import BackendName
from gpugrasp.backends.clock import Clock
from gpugrasp.config import ConfigSource
from gpugrasp.core.problem import Problem
from gpugrasp.errors import BackendError, InputError
from gpugrasp.result import Failure, Result
from gpugrasp.runs.cluster import Workers, connect, local_options, worker_threads
from gpugrasp.runs.grouping import Grouping, Outcome, failure
from gpugrasp.runs.options import Options, check_keywords, with_keyword_suggestions
from gpugrasp.runs.signals import stopping_on_signals
from gpugrasp.strategies.base import Construction, LocalSearch, Relinking
from gpugrasp.strategies.names import ConstructionName, PresetName, RelinkingName, SearchName

_TASK_SECONDS = 1.0  # A task of this length hides Dask's overhead.
_MAX_CHUNK = 128  # A task for a worker has at most this many instances.


@with_keyword_suggestions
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
        The stop rules of `solve`, which apply to each instance separately.
    seed, batch_size, threads, backend, device
        These are the same as for `solve`.
    construction, local_search, relinking, preset, config
        These are the same as for `solve`.
    devices, scheduler, client
        The workers among which the instances are divided.
    handle_signals
        This is the same as for `solve`.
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
    outcomes: Iterator[tuple[int, Outcome]],
    context: Callable[[], contextlib.AbstractContextManager[None]],
) -> Iterator[tuple[int, Outcome]]:
    """Enters the context while each outcome is computed, but not while the caller's code runs."""
    with contextlib.closing(outcomes):  # type: ignore[type-var]
        while True:
            with context():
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
        The options of `solve_each`.

    Returns
    -------
    list of Result or Failure
        The outcome of each problem, in the same order.

    Examples
    --------
    >>> [result.objective for result in solve_many([QUBO([[-1]]), QUBO([[-2]])], rounds=1)]
    [-1, -2]
    """
    check_keywords("solve_many", options, solve_each)
    _check_iterable(problems)
    checked = worker_threads(Options.of(options), options.get("devices"))
    clock = Clock()
    with (
        connect(options.get("devices"), options.get("scheduler"), options.get("client")) as workers,
        stopping_on_signals(clock, checked.handle_signals),
    ):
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
        return _on_cluster(problems, options, clock, workers)
    backend = options.open(clock)
    return _stepwise(
        Grouping(options, backend, clock).outcomes(enumerate(problems)), backend.in_use
    )


@dataclass(frozen=True)
class _Chunk:
    """This class hides the list from Dask, which would otherwise traverse it."""

    problems: list[tuple[int, Problem | Failure]]


def _on_worker(chunk: _Chunk, options: Options) -> tuple[list[tuple[int, Outcome]], float]:
    began = perf_counter()
    options = local_options(options)
    backend = options.open(Clock())
    with backend.in_use():
        outcomes = list(Grouping(options, backend, Clock()).outcomes(chunk.problems))
    return outcomes, (perf_counter() - began) / len(outcomes)


def _on_cluster(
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
            yield from ((index, failure(problem, outcome)) for index, problem in chunk.problems)
            continue
        # Chunks grow gradually, until a task is long enough at the measured time per instance.
        size = int(max(1, min(_MAX_CHUNK, 4 * size, _TASK_SECONDS / outcome[1])))
        yield from outcome[0]
