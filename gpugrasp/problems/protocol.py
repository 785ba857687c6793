"""What a problem offers to the strategies.

A `Problem` is the user's data. Its `Model` is the same question in integers, minimised, on a
back end. Strategies see only the model and the two things that it makes: a `Partial` solution
to construct, and a `State` to search. kernels/problems/ holds the same protocol in C++.

Values, deltas and indices are int64 arrays with the batch first. BLOCKED marks what is not
allowed. Where a method takes `active`, the other rows stay as they are.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gpugrasp.backends.arrays import Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock

Sense: TypeAlias = Literal["minimize", "maximize"]


class Partial(ABC):
    """Solutions under construction. Row b's candidates are in slots 0 to count[b] - 1."""

    count: Array  # [batch]; 0 once a solution is complete
    width: int  # at least the largest count

    @abstractmethod
    def greedy(self, slots: Array) -> Array:
        """What adding each candidate would cost. slots: [batch, k]."""

    @abstractmethod
    def element(self, slots: Array) -> Array:
        """The ground-set element in each slot."""

    @abstractmethod
    def add(self, slot: Array, active: Array) -> None: ...

    @abstractmethod
    def solutions(self) -> Array:
        """Whole solutions, [batch, size]. What is still open is completed in some quick way."""


class State(ABC):
    """Whole solutions, with the change in cost of each move."""

    x: Array  # [batch, size]
    cost: Array  # [batch]

    @abstractmethod
    def deltas(self, moves: Array | None = None) -> Array:
        """Of every move, [batch, moves], or of the given ones, [batch, k]."""

    @abstractmethod
    def apply(self, move: Array, active: Array) -> None: ...

    def inverse(self, move: Array) -> Array:
        """The move that will undo `move` once it is applied."""
        return move

    @abstractmethod
    def toward(self, guide: "State") -> Array:
        """Marks the moves that shorten the distance to the guide, [batch, moves]."""

    @abstractmethod
    def expiry(self, until: Array) -> Array:
        """When each move stops being tabu, from the times in until: [batch, attributes]."""

    @abstractmethod
    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        """Makes undoing `move` tabu until `time`. Called before the move is applied."""


class Model(ABC):
    backend: Backend
    size: int  # entries of a solution
    dtype: str  # of those entries
    moves: int
    attributes: int  # that tabu search can forbid
    elements: int  # of the ground set
    stride = 1  # the most entries that one move changes

    kernel: str | None = None  # the C++ type
    delta_dtype = "int64"  # of deltas in the kernels
    # Array elements touched to load a state, to apply a move and to score a candidate.
    load_work = move_work = greedy_work = 1

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The fields of the C++ type, on the device."""
        return ()

    @abstractmethod
    def partial(self, count: int) -> Partial: ...

    @abstractmethod
    def state(self, x: Array) -> State:
        """Leaves `x` unchanged."""

    @abstractmethod
    def defaults(self) -> Mapping[str, Any]:
        """The configuration that suits this instance, in the form of a TOML file."""

    def align(self, x: Array, guides: Array) -> Array:
        """Of the solutions equivalent to each guide, the one nearest to x."""
        return guides

    def distances(self, a: Host, b: Host) -> Ints:
        """[len(a), len(b)]: in how many entries solutions differ, after alignment."""
        return np.stack([np.count_nonzero(b != row, axis=1) for row in a]).astype(np.int64)

    def decode(self, x: Host) -> Host:
        """One solution, in the problem's own form."""
        return x.copy()

    def objective(self, cost: int) -> int | None:
        """The problem's objective at this cost, or None if rounding has made it inexact."""
        return None


class Problem(ABC):
    """An instance, holding the data as the user gave it."""

    kind: ClassVar[str]
    sense: Sense
    name: str | None = None

    @abstractmethod
    def evaluate(self, solution: ArrayLike) -> int | float:
        """The objective of a solution, from the original data. Refuses an invalid one."""

    @abstractmethod
    def _formulate(self, backend: Backend, clock: Clock, presolve: bool) -> Model: ...
