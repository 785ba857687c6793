"""What a problem offers to the strategies.

A `Problem` is the user's data. Its `Model` is the same question in integers, minimised, on a
back end. Strategies see only the model and the things that it makes: a `Partial` solution
to construct, and a `State` to search. Under constraints there is a third, a `Weighted` search
state. kernels/problems/ holds the same protocol in C++.

Values, deltas and indices are int64 arrays with the batch first. BLOCKED marks what is not
allowed. Where a method takes `active`, the other rows stay as they are.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.problems.kinds import Kind, Labels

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

    backend: Backend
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
    def toward(self, guide: Any) -> Array:
        """Marks the moves that shorten the distance to another state, [batch, moves]. Moves that
        choose a partner themselves keep to such partners from then on."""

    def expiry(self, until: Array, now: int) -> Array:
        """When each move stops being tabu, from the times in until: [batch, attributes]."""
        return until

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        """Makes undoing `move` tabu until `time`. Called before the move is applied."""
        self.backend.assign_where(until, move, time, active)


class Weighted(ABC):
    """A search that crosses infeasible solutions, and weights the constraints that it fails."""

    x: Array  # [batch, size]
    cost: Array  # [batch]: as a State's, or BLOCKED where x is not worth keeping

    @abstractmethod
    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        """Does step number `step` of `steps`. `best` is each trajectory's least cost so far."""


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
    def bar(self) -> int:
        return self.weight // 2

    def __call__(self, backend: Backend, objective: Array, violation: Array) -> Array:
        return objective + self.weight * backend.clip(violation, -self.cap, self.cap)


class Model(ABC):
    backend: Backend
    size: int  # entries of a solution
    dtype: str  # of those entries
    moves: int
    attributes: int  # that tabu search can forbid
    elements: int  # of the ground set
    additions: int  # that a construction makes, roughly
    stride = 1  # the most entries that one move changes
    mirrored = False  # whether a solution of bits and its complement are the same
    bar = BLOCKED  # costs from here up are infeasible
    checks_deltas = False  # whether its states hold each move against the objective themselves
    clock = Clock()  # of the run that uses it
    lower_bound: int | float | None = None  # on the problem's objective, if one is known

    kernel: str | None = None  # the C++ type
    delta_dtype = "int64"  # of deltas in the kernels
    # Array elements touched to load a state, to apply a move, to score a candidate or a move,
    # and for a step of the weighted search.
    load_work = move_work = greedy_work = delta_work = weighted_work = 1

    # What suits this model, where a strategy's parameter is left open.
    population = 16  # trajectories on a CPU
    patience = 2  # turns of relinking within the batch that may pass with no gain
    lanes = False  # whether the default search runs them in groups of lanes
    temperatures = (0.33, 0.24, 0.045)  # hot, warm and cold
    sweeps = 32.0  # of annealing, for each unit of effort
    weighted_steps = 0  # for each unit of effort; 0 if there is no weighted search

    @property
    def tabu(self) -> tuple[float, int, int]:
        """Steps for each unit of effort, tenure and jitter."""
        return self.size / 4, 1 + self.size // 100, min(10, self.size // 2)

    def effort(self, number: int) -> float:
        """For a round. It starts small and grows fast, so that a short run gets an answer and a
        long one spends its time in long searches, then slowly once those are long enough."""
        return min(number**3, number * self.size / 32)

    @abstractmethod
    def defaults(self) -> Mapping[str, Any]:
        """The configuration that suits this instance, in the form of a TOML file."""

    @property
    def family(self) -> tuple[Any, ...]:
        """Models of one family run the same kernels in the same order, and so can share them."""
        return (
            self.kernel,
            self.mirrored,
            self.lanes,
            self.bar == BLOCKED,
            self.weighted_steps > 0,
            self.patience,
        )

    @property
    def entries(self) -> int:
        """Roughly how many numbers the model holds."""
        return sum(getattr(argument, "size", 0) for argument in self.arguments) + 1000

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """What strategies work out once a run."""
        return {}

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The fields of the C++ type, on the device. The model keeps them alive."""
        return ()

    @abstractmethod
    def partial(self, count: int) -> Partial: ...

    @abstractmethod
    def state(self, x: Array) -> State:
        """Leaves `x` unchanged."""

    def weighted(self, x: Array) -> Weighted:
        raise NotImplementedError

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

    def holding(self, solutions: Sequence[Ints]) -> "Model":
        """This model or, if its presolve has left out a part of these solutions, one that has
        it."""
        return self

    def after_stall(self, rounds: int, solutions: Callable[[], Sequence[Ints]]) -> "Model":
        """The model to go on with after so many rounds with no gain. It holds the solutions."""
        return self

    def choices(self) -> Any:
        """What `holding` and `after_stall` have chosen, in the types of JSON, for a checkpoint."""
        return None

    def with_choices(self, choices: Any) -> "Model":
        return self

    def members(self, x: Host) -> Ints:
        """The ground-set elements of some solutions, all in one list."""
        return (np.arange(self.size) * (self.elements // self.size) + x).ravel()

    def decode(self, x: Host) -> Ints:
        """One solution, in the problem's own form."""
        return x.astype(np.int64)

    def encode(self, solution: Ints) -> Host:
        return solution.astype(self.dtype)

    def objective(self, cost: int) -> int | None:
        """The problem's objective at this cost, or None if rounding has made it inexact."""
        return None


class SubsetModel(Model):
    """A solution is a bit for each item, and the problem's own form lists the chosen ones."""

    dtype = "int8"
    order: Ints  # the problem's index of each item

    def members(self, x: Host) -> Ints:
        return np.nonzero(x)[1]

    def decode(self, x: Host) -> Ints:
        return np.sort(self.order[x == 1])

    def encode(self, solution: Ints) -> Host:
        return np.isin(self.order, solution).astype(np.int8)


class Problem(ABC):
    """An instance, holding the data as the user gave it."""

    kind: ClassVar[str]
    sense: Sense
    name: str | None = None
    labels: Labels | None = None  # of the variables, items or jobs
    _targets: Labels | None = None  # of what they are assigned to
    _shape: Kind

    def evaluate(self, solution: Any) -> int | float:
        """The objective of a solution, from the original data. Refuses a malformed one."""
        return self._objective(self._plain(solution))

    def violations(self, solution: Any) -> list[str]:
        """The constraints that a solution breaks, in words. It is feasible if there are none."""
        return self._violations(self._plain(solution))

    def _plain(self, solution: Any) -> Ints:
        return self._shape._check(solution, self.labels or range(self._shape.n), self._targets)

    @abstractmethod
    def _objective(self, solution: Ints) -> int | float: ...

    def _violations(self, solution: Ints) -> list[str]:
        return []

    def _obstacles(self) -> list[str]:
        """Plain reasons why no solution is feasible."""
        return []

    def _tidy(self, solution: Ints) -> Ints:
        """A feasible solution without its needless parts."""
        return solution

    def _details(self, solution: Ints) -> dict[str, Any]:
        """Further fields of the result."""
        if self.labels is None:
            return {}
        return {"by_label": self._shape._by_label(solution, self.labels, self._targets)}

    def _coordinates(self) -> tuple[Host, Host, str] | None:
        """Of the customers and the sites, and the metric, if the instance is made of points."""
        return None

    @abstractmethod
    def _data(self) -> tuple[Any, ...]:
        """The numbers and arrays that define the instance, for its fingerprint."""

    @abstractmethod
    def _formulate(self, backend: Backend, clock: Clock, presolve: bool) -> Model: ...


def abridged(messages: Any, count: int) -> list[str]:
    """The first few of `count` messages."""
    first = [message for _, message in zip(range(10), messages, strict=False)]
    return first + ([f"and {count - len(first)} more"] if count > len(first) else [])
