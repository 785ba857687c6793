"""Sorts many instances into groups that can share their kernel launches, and runs those."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.core import queries
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import family, load_kernels
from gpugrasp.core.problem import Problem
from gpugrasp.core.tuning import Tuning
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.engine.plan import Plan, make_plan
from gpugrasp.engine.results import plainly_infeasible, retire
from gpugrasp.engine.solver import grasp
from gpugrasp.errors import BackendError, InputError
from gpugrasp.result import Failure, Result
from gpugrasp.runs.contest import Contest
from gpugrasp.runs.options import Options, check_problem_type, fitting_batch

Outcome: TypeAlias = Result | Failure
Numbered: TypeAlias = tuple[int, Problem | Failure]

_GROUP = 256  # instances
_SMALL = 2000  # entries of a solution; a larger instance keeps the processor busy alone
_WAITING_ENTRIES = 1 << 24  # of instance data, over all the groups that are still filling
_WAITING_SECONDS = 1.0  # of solving that a group may hold up
_STACK = 64  # instances that are formulated together; more would leave the cache


@dataclass(frozen=True)
class _Placing:
    plan: Plan
    batch_size: int
    most: float  # instances in a group
    key: int | None  # Formulations with one key can share a group. With None, one must run alone.


@dataclass
class _Waiting:
    plan: Plan
    batch_size: int
    indices: list[int] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    formulations: list[Formulation] = field(default_factory=list)
    seconds: float = 0.0  # of set-up
    entries: int = 0


def failure(problem: object, error: Exception) -> Failure:
    expected = isinstance(error, InputError | BackendError)
    message = str(error) if expected else f"{type(error).__name__}: {error}"
    return Failure(getattr(problem, "name", None), message)


def group_size(formulation: Formulation, plan: Plan, batch_size: int) -> int:
    """On a GPU, as many instances as one wave holds with a warp for each trajectory."""
    launcher = formulation.backend.kernels
    wave = launcher.filling_batch(1, plan.local_search.lanes(formulation)) if launcher else 0
    return max(wave // batch_size, 1) if wave else _GROUP


def _stacks(problems: Iterable[Numbered], most: float) -> Iterator[list[Any]]:
    """Runs of stackable problems of one class, and every other problem alone."""
    stack: list[Numbered] = []
    for numbered in problems:
        problem = numbered[1]
        stackable = queries.is_stackable(problem)
        if stack and not (stackable and type(problem) is type(stack[0][1])):
            yield stack
            stack = []
        stack.append(numbered)
        if not stackable or len(stack) >= most:
            yield stack
            stack = []
    if stack:
        yield stack


class Grouping:
    def __init__(self, options: Options, backend: Backend, clock: Clock) -> None:
        self._options = options
        self._backend = backend
        self._clock = clock
        self._contest = Contest(options, backend, clock)
        # Where a time limit ends the runs, a large group would only make all results come late.
        rules = options.rules
        timed = rules.time_limit if rules.rounds is None and rules.stall is None else None
        self._most: float = _GROUP
        if timed and not backend.trajectories:
            self._most = min(_GROUP, _WAITING_SECONDS / timed)
        self._waiting: dict[int | None, _Waiting] = {}
        self._keys: dict[Any, int] = {}
        # Models that share their tuning are alike in all but their numbers.
        self._placings: WeakKeyDictionary[Tuning, _Placing] = WeakKeyDictionary()

    def outcomes(self, problems: Iterable[Numbered]) -> Iterator[tuple[int, Outcome]]:
        clock = self._clock
        clock.limit = self._options.rules.time_limit or clock.limit
        for stack in _stacks(problems, min(self._most, _STACK)):
            if clock.interrupted:
                return
            yield from self._admit(stack)
            while sum(each.entries for each in self._waiting.values()) > _WAITING_ENTRIES:
                yield from self._run(self._waiting.pop(next(iter(self._waiting))))
        for ready in self._waiting.values():
            yield from self._run(ready)

    def _admit(self, stack: list[Any]) -> Iterator[tuple[int, Outcome]]:
        """Runs each group that these instances fill."""
        clock = self._clock
        indices, problems = zip(*stack, strict=True)
        if isinstance(problems[0], Failure):
            yield stack[0]
            return
        clock.share(1, 0.0)
        try:
            check_problem_type(problems[0])
            seed = self._options.seed
            if refuted := plainly_infeasible(problems[0], self._backend.name, seed, clock):
                yield indices[0], refuted
                return
            formulations = self._formulate(problems)
            placings = [self._placing(formulation) for formulation in formulations]
        except Exception as error:
            if len(stack) == 1:
                yield indices[0], failure(problems[0], error)
            for numbered in stack if len(stack) > 1 else ():
                yield from self._admit([numbered])
            return
        seconds = clock.elapsed() / len(stack)
        for index, problem, formulation, placing in zip(
            indices, problems, formulations, placings, strict=True
        ):
            if (ready := self._waiting.get(placing.key)) is None:
                ready = self._waiting[placing.key] = _Waiting(placing.plan, placing.batch_size)
            ready.indices.append(index)
            ready.problems.append(problem)
            ready.formulations.append(formulation)
            ready.seconds += seconds
            ready.entries += formulation.entries
            if len(ready.indices) >= placing.most:
                yield from self._run(self._waiting.pop(placing.key))

    def _formulate(self, problems: Sequence[Problem]) -> Sequence[Formulation]:
        """On the device that is faster for the first of them."""
        first = problems[0]
        backend = self._contest.first_choice(first)
        formulations = queries.formulate_all(problems, backend, self._clock, self._options.presolve)
        if self._contest.cpu in (None, backend):
            return formulations
        placing = self._placing(formulations[0])
        rows = placing.batch_size * max(int(placing.most), 1)
        same = placing.key is not None or self._options.pins_the_batch
        winner = self._contest.winner(first, formulations[0], placing.plan, rows, same)
        if winner is self._backend:
            return formulations
        formulations = queries.formulate_all(problems, winner, self._clock, self._options.presolve)
        if same and placing.key is None:
            self._placings[formulations[0].tunings[0]] = placing
        return formulations

    def _placing(self, formulation: Formulation) -> _Placing:
        if (known := self._placings.get(formulation.tunings[0])) is not None:
            return known
        plan = make_plan(self._options.config, formulation)
        fused = load_kernels(formulation, plan.algorithms(formulation), self._clock)
        shares = fused and formulation.size <= _SMALL  # array code sees one instance's data alone
        alone = not shares or not self._backend.trajectories
        size = fitting_batch(formulation, plan, self._options.batch_size, alone)
        # Padding to the widest wastes at most three quarters of a row.
        alike = (family(formulation), plan, size, formulation.size.bit_length() // 2)
        key = self._keys.setdefault(alike, len(self._keys)) if shares else None
        most = min(self._most, group_size(formulation, plan, size)) if shares else 1
        self._placings[formulation.tunings[0]] = _Placing(plan, size, most, key)
        return self._placings[formulation.tunings[0]]

    def _run(self, ready: _Waiting) -> Iterator[tuple[int, Outcome]]:
        options, clock = self._options, self._clock
        if clock.interrupted:
            return
        left = dict(enumerate(ready.indices))
        clock.share(len(left), ready.seconds / len(left))
        shape = (ready.plan, ready.batch_size)
        try:
            group = InstanceGroup(
                ready.problems, ready.formulations, *shape, options.rules, clock, options.seed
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
                yield ready.indices[0], failure(ready.problems[0], error)
                return
            logging.getLogger("gpugrasp").warning(
                "a group of instances failed (%s), so they are solved one at a time",
                failure(None, error).error,
            )
            for at, index in left.items():  # one at a time, to find which is at fault
                yield from self._run(
                    _Waiting(*shape, [index], [ready.problems[at]], [ready.formulations[at]])
                )
