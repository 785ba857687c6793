"""A problem as the strategies see it: in integers, to be minimised, and on a back end.

A formulation makes the three things that states.py describes: a `Partial` solution to construct, a
`State` to search and, under constraints, a `Weighted` state. kernels/core/formulation.h holds the
same protocol in C++.

A formulation describes its instance, and knows nothing of any run. The run's clock is passed to it,
and the current approach and all that strategies learn are in the `Context`.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.moves import MoveTable
from gpugrasp.core.states import Partial, State, Weighted
from gpugrasp.core.tuning import Tuning
from gpugrasp.spaces.base import Space


@dataclass(frozen=True)
class Penalty:
    """Adds a penalty for violation to an objective, so that any feasible solution beats any other.

    Past `cap` the size of a violation is no longer told apart, which keeps costs within 64 bits,
    but a move that lessens it still has a negative delta.
    """

    weight: int
    cap: int

    @classmethod
    def above(cls, bound: int) -> "Penalty":
        """Returns a penalty for objectives and deltas whose magnitude is at most `bound`."""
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


class CostScale(NamedTuple):
    """The problem's objective is unit * (cost // factor + constant) + offset.

    A unit or an offset that is a float means that rounding has made the costs inexact.
    """

    unit: int | float
    constant: int = 0
    offset: int | float = 0
    factor: int = 1

    def objective(self, cost: int) -> int | None:
        if isinstance(self.unit, int) and not isinstance(self.offset, float):
            return self.unit * (cost // self.factor + self.constant) + self.offset
        return None


@dataclass(frozen=True, kw_only=True)
class Workload:
    """Rough counts of the array elements that each operation touches, which size the launches.

    Attributes
    ----------
    load
        For making a state.
    move, delta
        For applying a move, and for evaluating one.
    greedy
        For evaluating a candidate of a construction.
    weighted
        For a step of the weighted search.
    addition, serial
        For a step of a routine that constructs, and of one that searches or relinks.
    sweeping_threads, weighted_threads
        The number of GPU threads that a sweep, and a step of the weighted search, can keep busy.
    """

    load: int = 1
    move: int = 1
    delta: int = 1
    greedy: int = 1
    weighted: int = 1
    addition: int = 1
    serial: int = 1
    sweeping_threads: int = 32
    weighted_threads: int = 32


# A step whose trials are mostly refused keeps a whole block busy, with a warp on each trial.
SPECULATING = constant("backends/team_cuda.h", "kMost")


class Formulation(ABC):
    """A subclass sets `tunings` and writes `partial` and `state`. All else has a default.

    Attributes
    ----------
    size
        The number of entries in a row, which is the form in which the search holds a solution.
    additions
        Roughly how many additions a construction makes.
    most_candidates
        The most candidates at one step of a construction.
    infeasible_from
        The least cost of an infeasible solution.
    lower_bound
        A bound on the problem's objective, if one is known.
    tunings
        The approaches that compete for a run's work. The first one takes the first round.
    kernel
        The C++ type that is this formulation's twin, if there is one.
    arguments
        The members of that type by name. Arrays are on the device, and this keeps them alive.
    """

    tunings: tuple[Tuning, ...]
    infeasible_from = BLOCKED
    lower_bound: int | float | None = None
    scale = CostScale(1.0)
    work = Workload()
    kernel: KernelType | None = None
    arguments: Mapping[str, Any] = {}

    def __init__(self, backend: Backend, space: Space, moves: MoveTable) -> None:
        self.backend = backend
        self.space = space
        self.moves = moves
        self.size = space.n
        self.additions = space.n
        self.most_candidates = space.elements

    @abstractmethod
    def partial(self, count: int, clock: Clock) -> Partial: ...

    @abstractmethod
    def state(self, x: Array, clock: Clock) -> State:
        """Makes a state from a copy of `x`. One whose deltas are slow must watch the clock."""

    def weighted(self, x: Array, clock: Clock) -> Weighted:
        raise NotImplementedError

    def decode(self, row: Host) -> Ints:
        """Turns a row into a solution in the problem's own form."""
        return self.space.solution(row)

    def decode_rows(self, rows: Host) -> list[Ints]:
        return [self.decode(row) for row in rows]

    def encode(self, solution: Ints) -> Host:
        return self.space.row(solution)

    def routine_arguments(self, name: str, clock: Clock) -> Mapping[str, Any]:
        """Returns the numbers and tables of a routine, or nothing if time ran out to make them."""
        return self.arguments

    @property
    def entries(self) -> int:
        """An estimate of how many numbers the formulation holds."""
        return sum(getattr(argument, "size", 0) for argument in self.arguments.values()) + 1000


class ReorderedSubsetFormulation(Formulation):
    """Its rows have a bit for some of the problem's items, whose indices `order` lists."""

    order: Ints

    def decode(self, row: Host) -> Ints:
        return np.sort(self.order[row == 1])

    def encode(self, solution: Ints) -> Host:
        return np.isin(self.order, solution).astype(np.int8)


class PairwiseFormulation(Formulation):
    """Its cost is a sum of terms that each depend on one bit or on two."""

    @abstractmethod
    def interactions(self, x: Array, guide: Array) -> tuple[Array, Array, Array]:
        """Returns each bit's share of the change in cost from x to the guide, and the graph.

        The shares are doubled, and are [batch, size]. The other two arrays list the ends of the
        pairs that have a term.
        """


class FallibleFormulation(Formulation):
    """Its kernels can fail, as those of a user's compiled functions can."""

    @abstractmethod
    def recover(self) -> bool:
        """Raises the fault of the last launch, if it had one.

        Where new `arguments` remove the fault, it returns True instead, and the launch is repeated.
        """
