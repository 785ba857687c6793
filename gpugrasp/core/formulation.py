"""A problem as strategies see it: in integers, minimised, and on a back end.

A model makes three things, which `states.py` describes: a `Partial` solution to construct, a
`State` to search and, under constraints, a `Weighted` state. kernels/core/formulation.h holds the
same protocol in C++.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.states import Partial, State, Weighted
from gpugrasp.core.tuning import Tuning
from gpugrasp.spaces.base import Space


@dataclass(frozen=True)
class Penalty:
    """Adds violation to an objective, so that any feasible solution beats any other.

    Past `cap` the size of a violation is no longer told apart, which keeps costs within 64 bits,
    but a move that lessens it still has a negative delta.
    """

    weight: int
    cap: int

    @classmethod
    def above(cls, bound: int) -> "Penalty":
        """For objectives, and changes of them, whose magnitude is at most `bound`."""
        weight = 2 * bound + 2
        return cls(weight, max(1, (1 << 59) // weight))

    @property
    def infeasible_from(self) -> int:
        return self.weight // 2

    @property
    def arguments(self) -> dict[str, int]:
        return {"penalty.weight": self.weight, "penalty.cap": self.cap}

    def __call__(self, backend: Backend, objective: Array, violation: Array) -> Array:
        return objective + self.weight * backend.clip(violation, -self.cap, self.cap)


@dataclass(frozen=True)
class Neighbourhood:
    """One kind of move. A model's moves form a table, and this is a run of its columns."""

    name: str
    first: int
    width: int


def flips(bits: int) -> list[Neighbourhood]:
    """Move v flips bit v."""
    return [Neighbourhood("flip", 0, bits)]


@dataclass(frozen=True, kw_only=True)
class Workload:
    """Rough counts of the array elements that each operation touches. They size launches."""

    load: int = 1  # to make a state
    move: int = 1  # to apply one
    greedy: int = 1  # to score a candidate
    delta: int = 1  # to score a move
    weighted: int = 1  # for a step of the weighted search
    addition: int = 1  # for a step of a routine that constructs
    serial: int = 1  # for a step of a routine that searches
    # These two count the threads of a GPU that one step can keep busy.
    sweeping_threads: int = 32
    weighted_threads: int = 32


# A step whose trials are mostly refused keeps a whole block busy, with a warp on each trial.
SPECULATING = constant("backends/team_cuda.h", "kMost")


class Formulation(ABC):
    additions: int  # that a construction makes, roughly
    attributes: int  # that tabu search can forbid
    stride = 1  # the most entries of a row that one move changes
    infeasible_from = BLOCKED  # the least cost of an infeasible solution
    lower_bound: int | float | None = None  # on the problem's objective, if one is known
    checks_deltas = False  # whether its states hold each move against the objective themselves
    clock = Clock()  # of the run that uses it

    tuning: Tuning  # of the first approach, or of the one whose turn it is
    rivals: tuple[Tuning, ...] = ()  # the other approaches, which compete with it for work
    work = Workload()
    kernel: KernelType | None = None
    delta_dtype = "int64"  # of deltas in the kernels
    fault: Array = None  # if its kernels can fail: one word on the device, which says how
    lanes = False  # whether its sweeps run trajectories in groups of lanes

    def __init__(
        self, backend: Backend, space: Space, neighbourhoods: Sequence[Neighbourhood], rows: int = 1
    ) -> None:
        """Neighbourhoods are listed in the order in which to try them, and between them fill
        each of the `rows` of the table of moves."""
        self.backend = backend
        self.space = space
        self.size = space.n
        self.dtype = space._dtype
        self.elements = space._elements
        self.most_candidates = self.elements  # at one step of a construction
        self.neighbourhoods = tuple(neighbourhoods)
        self.columns = sum(each.width for each in neighbourhoods)
        self.moves = rows * self.columns
        self.memo: dict[Any, Any] = {}  # what strategies work out once a run

    @cached_property
    def tunings(self) -> tuple[Tuning, ...]:
        return self.tuning, *self.rivals

    @abstractmethod
    def partial(self, count: int) -> Partial: ...

    @abstractmethod
    def state(self, x: Array) -> State:
        """Leaves `x` unchanged."""

    def weighted(self, x: Array) -> Weighted:
        raise NotImplementedError

    def sweep_order(self) -> Array:
        """The moves in the order in which a sweep tries them."""
        return self.backend.arange(self.moves)

    def decode(self, row: Host) -> Ints:
        """One solution, in the problem's own form."""
        return self.space._solution(row)

    def decode_rows(self, rows: Host) -> list[Ints]:
        return [self.decode(row) for row in rows]

    def encode(self, solution: Ints) -> Host:
        return self.space._row(solution)

    def valid(self, rows: Host) -> Host:
        """Marks the rows that a state can be made of."""
        return self.space._valid(rows)

    def objective(self, cost: int) -> int | None:
        """The problem's objective at this cost, or None if rounding has made it inexact."""
        return None

    # For kernels.

    @property
    def arguments(self) -> Mapping[str, Any]:
        """The members of the C++ type by name, on the device. The model keeps them alive."""
        return {}

    def routine_arguments(self, name: str) -> Mapping[str, Any]:
        """The numbers and tables of one of its routines, on the device."""
        return self.arguments

    def recover(self) -> bool:
        """Raises the fault of the last launch, if it had one. Where new `arguments` mend the
        fault, it returns True instead, and the launch is repeated."""
        return False

    @cached_property
    def neighbourhood_bounds(self) -> Array:
        """[neighbourhoods, 2] on the device: each one's first column, and its width."""
        bounds = [(each.first, each.width) for each in self.neighbourhoods]
        return self.backend.put(np.array(bounds, np.int64))

    @property
    def family(self) -> tuple[Any, ...]:
        """Models of one family run the same kernels in the same order, and so can share them."""
        constrained = self.infeasible_from != BLOCKED
        shapes = [
            (t.weighted_steps > 0, t.relink_patience, t.population, t.widest, repr(t.routines))
            for t in self.tunings
        ]
        steps = (self.lanes, constrained, *shapes, *(repr(each.plan) for each in self.rivals))
        return self.backend.name, self.kernel, type(self.space), *steps

    @property
    def entries(self) -> int:
        """Roughly how many numbers the model holds."""
        return sum(getattr(argument, "size", 0) for argument in self.arguments.values()) + 1000

    # For array code.

    def while_time_lasts(self, score: Callable[[Array], Array], index: Array, step: int) -> Array:
        """score(index), for index [batch, k], `step` columns at a time. Those that the clock
        leaves no time for are BLOCKED, but the first are always scored."""
        rows, count = index.shape
        parts: list[Array] = []
        for begin in range(0, count, step):
            if parts and self.clock.expired():
                parts.append(self.backend.full((rows, count - begin), BLOCKED))
                break
            parts.append(score(index[:, begin : min(begin + step, count)]))
        return self.backend.xp.concat(parts, axis=1)

    # For a model whose presolve leaves out parts that a good solution might need.

    def holding(self, solutions: Sequence[Ints]) -> "Formulation":
        """This model, or one that can encode all these solutions."""
        return self

    def after_stall(self, rounds: int, solutions: Callable[[], Sequence[Ints]]) -> "Formulation":
        """The model to go on with after so many rounds with no gain, or 0. It holds the
        solutions."""
        return self

    def for_search(self, name: str) -> "Formulation | None":
        """The model that suits the search which leads, if that decides it."""
        return None

    def choices(self) -> Any:
        """What `holding` and `after_stall` have chosen, in the types of JSON, for a checkpoint."""
        return None

    def with_choices(self, choices: Any) -> "Formulation":
        return self


class ReorderedSubsetFormulation(Formulation):
    """Its rows have a bit for some of the problem's items, in an order of its own."""

    order: Ints  # the problem's index of each

    def decode(self, row: Host) -> Ints:
        return np.sort(self.order[row == 1])

    def encode(self, solution: Ints) -> Host:
        return np.isin(self.order, solution).astype(np.int8)
