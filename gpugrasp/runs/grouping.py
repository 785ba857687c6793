"""Sorts many instances into groups that can share their kernel launches, and runs those."""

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
from gpugrasp.errors import BackendError, InputError, warn
from gpugrasp.result import Failure, Result
from gpugrasp.runs.device_choice import DeviceChooser
from gpugrasp.runs.options import Options, check_problem_type, fitting_batch

Outcome: TypeAlias = Result | Failure
Numbered: TypeAlias = tuple[int, Problem | Failure]

_MAX_GROUP = 256  # On the CPU, a group has at most this many instances.
_MAX_SHARING_SIZE = 2000  # An instance with longer solutions saturates the processor alone.
_MAX_WAITING_ENTRIES = 1 << 24  # Groups that are still filling hold at most this much data in all.
_MAX_DELAY = 1.0  # A group may delay its first result by this many seconds of solving.
_MAX_STACK = 64  # This many instances are formulated together. More would not fit in the cache.


@dataclass(frozen=True)
class _Placement:
    """The way in which a formulation is run, and the group that it may join."""

    plan: Plan
    batch_size: int
    capacity: float  # The group runs once it has this many instances.
    key: int | None  # Formulations with one key can share a group. With None, one must run alone.


@dataclass
class _WaitingGroup:
    placement: _Placement
    # Each member is an instance's index in the input, its problem and its formulation.
    members: list[tuple[int, Problem, Formulation]] = field(default_factory=list)
    setup_seconds: float = 0.0
    entries: int = 0


def failure(problem: object, error: Exception) -> Failure:
    expected = isinstance(error, InputError | BackendError)
    message = str(error) if expected else f"{type(error).__name__}: {error}"
    return Failure(getattr(problem, "name", None), message)


def group_size(formulation: Formulation, plan: Plan, batch_size: int) -> int:
    """A group on a GPU has as many instances as fill one wave, with a warp for each trajectory."""
    launcher = formulation.backend.kernels
    wave = launcher.filling_batch(1, plan.local_search.lanes(formulation)) if launcher else 0
    return max(wave // batch_size, 1) if wave else _MAX_GROUP


def _stacks(problems: Iterable[Numbered], limit: float) -> Iterator[list[Any]]:
    """Yields consecutive stackable problems of one class together, and each other problem alone."""
    stack: list[Numbered] = []
    for numbered in problems:
        stackable = queries.is_stackable(numbered[1])
        if stack and not (stackable and type(numbered[1]) is type(stack[0][1])):
            yield stack
            stack = []
        stack.append(numbered)
        if not stackable or len(stack) >= limit:
            yield stack
            stack = []
    if stack:
        yield stack


class Grouping:
    def __init__(self, options: Options, backend: Backend, clock: Clock) -> None:
        self._options = options
        self._backend = backend
        self._clock = clock
        self._devices = DeviceChooser(options, backend, clock)
        # Where a time limit ends the runs, a large group would only make all results come late.
        rules = options.rules
        timed = rules.time_limit if rules.rounds is None and rules.stall is None else None
        self._capacity: float = _MAX_GROUP
        if timed and not backend.trajectories:
            self._capacity = min(_MAX_GROUP, _MAX_DELAY / timed)
        self._waiting: dict[int | None, _WaitingGroup] = {}
        self._keys: dict[Any, int] = {}
        # Formulations that share their tuning differ only in their data.
        self._placements: WeakKeyDictionary[Tuning, _Placement] = WeakKeyDictionary()

    def outcomes(self, problems: Iterable[Numbered]) -> Iterator[tuple[int, Outcome]]:
        clock = self._clock
        clock.limit = self._options.rules.time_limit or clock.limit
        for stack in _stacks(problems, min(self._capacity, _MAX_STACK)):
            if clock.interrupted:
                return
            yield from self._admit(stack)
            while sum(each.entries for each in self._waiting.values()) > _MAX_WAITING_ENTRIES:
                yield from self._run(self._waiting.pop(next(iter(self._waiting))))
        for waiting in self._waiting.values():
            yield from self._run(waiting)

    def _admit(self, stack: list[Any]) -> Iterator[tuple[int, Outcome]]:
        """Formulates these instances, adds them to their groups, and runs each group that fills."""
        clock = self._clock
        indices, problems = zip(*stack, strict=True)
        if isinstance(problems[0], Failure):
            yield stack[0]
            return
        clock.share(1, 0.0)
        try:
            check_problem_type(problems[0])
            if infeasible := plainly_infeasible(
                problems[0], self._backend.name, self._options.seed, clock
            ):
                yield indices[0], infeasible
                return
            formulations = self._formulate(problems)
            placements = [self._placement(formulation) for formulation in formulations]
        except Exception as error:
            if len(stack) == 1:
                yield indices[0], failure(problems[0], error)
            else:  # Formulating them one at a time finds the one that is at fault.
                for numbered in stack:
                    yield from self._admit([numbered])
            return
        seconds = clock.elapsed() / len(stack)
        for index, problem, formulation, placement in zip(
            indices, problems, formulations, placements, strict=True
        ):
            waiting = self._waiting.setdefault(placement.key, _WaitingGroup(placement))
            waiting.members.append((index, problem, formulation))
            waiting.setup_seconds += seconds
            waiting.entries += formulation.entries
            if len(waiting.members) >= placement.capacity:
                yield from self._run(self._waiting.pop(placement.key))

    def _formulate(self, problems: Sequence[Problem]) -> Sequence[Formulation]:
        """Formulates the problems on the device that is faster for the first of them."""
        first = problems[0]
        backend = self._devices.first_choice(first)
        formulations = queries.formulate_all(problems, backend, self._clock, self._options.presolve)
        if self._devices.cpu in (None, backend):
            return formulations
        placement = self._placement(formulations[0])
        rows = placement.batch_size * max(int(placement.capacity), 1)
        same_rows = placement.key is not None or self._options.fixes_batch_size
        faster = self._devices.faster(first, formulations[0], placement.plan, rows, same_rows)
        if faster is self._backend:
            return formulations
        formulations = queries.formulate_all(problems, faster, self._clock, self._options.presolve)
        if same_rows and placement.key is None:
            self._placements[formulations[0].tunings[0]] = placement
        return formulations

    def _placement(self, formulation: Formulation) -> _Placement:
        if (known := self._placements.get(formulation.tunings[0])) is not None:
            return known
        plan = make_plan(self._options.config, formulation)
        fused = load_kernels(formulation, plan.algorithms(formulation), self._clock)
        # Only kernels can run a group, since array code sees the data of one instance.
        shares = fused and formulation.size <= _MAX_SHARING_SIZE

        size = fitting_batch(
            formulation,
            plan,
            self._options.batch_size,
            alone=not shares or not self._backend.trajectories,
        )
        # Sizes in a group differ by less than a factor of four, which bounds the padding.
        alike = (family(formulation), plan, size, formulation.size.bit_length() // 2)
        key = self._keys.setdefault(alike, len(self._keys)) if shares else None
        capacity = min(self._capacity, group_size(formulation, plan, size)) if shares else 1
        self._placements[formulation.tunings[0]] = _Placement(plan, size, capacity, key)
        return self._placements[formulation.tunings[0]]

    def _run(self, waiting: _WaitingGroup) -> Iterator[tuple[int, Outcome]]:
        options, clock = self._options, self._clock
        if clock.interrupted:
            return
        indices, problems, formulations = zip(*waiting.members, strict=True)
        running = dict(enumerate(indices))
        clock.share(len(running), waiting.setup_seconds / len(running))
        plan, batch_size = waiting.placement.plan, waiting.placement.batch_size
        try:
            group = InstanceGroup(
                problems, formulations, plan, batch_size, options.rules, clock, options.seed
            )
            rounds = grasp(group)
            while running:
                next(rounds)
                results = retire(group)
                paused = clock.elapsed()
                for instance, result in results.items():
                    yield running.pop(instance), result
                clock.share(len(running), paused)  # The caller's own time is not charged.
            clock.compile_seconds = 0.0
        except Exception as error:
            if len(indices) == 1:
                yield indices[0], failure(problems[0], error)
                return
            warn(
                f"a group of instances failed ({failure(None, error).error}), so they are solved "
                "one at a time"
            )
            for at in running:
                yield from self._run(_WaitingGroup(waiting.placement, [waiting.members[at]]))
