"""The batches of solutions that a formulation makes: under construction, and whole.

Values, deltas and indices are int64 arrays with the batch first. BLOCKED marks what is not
allowed. Where a method takes `active`, the other rows stay as they are.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from gpugrasp.backends.arrays import BLOCKED, Array, Backend
from gpugrasp.backends.clock import Clock


class Partial(ABC):
    """Solutions under construction, as `Toolbox.partial` makes them.

    Row b's candidates are in the slots from 0 to count[b] - 1.

    Attributes
    ----------
    count
        [batch]: the number of candidates, which is 0 once a solution is complete.
    width
        A number that no count exceeds.
    """

    count: Array
    width: int

    @abstractmethod
    def greedy(self, slots: Array) -> Array:
        """What adding each candidate would cost, [batch, k]. Lower is better.

        Parameters
        ----------
        slots
            [batch, k]: the candidates.
        """

    @abstractmethod
    def element(self, slots: Array) -> Array:
        """The ground-set element in each slot, [batch, k].

        Parameters
        ----------
        slots
            [batch, k]: the candidates.
        """

    @abstractmethod
    def add(self, slot: Array, active: Array) -> None:
        """Adds a candidate to each solution, which may move the others to new slots.

        Parameters
        ----------
        slot
            [batch]: the candidate.
        active
            [batch]: marks the rows that still have candidates. Where all solutions take equally
            many steps, all rows are marked.
        """

    @abstractmethod
    def solutions(self) -> Array:
        """Whole solutions, [batch, size]. What is still open is completed in some quick way."""


class State(ABC):
    """Whole solutions with the change in cost of each move, as `Toolbox.state` makes them.

    Attributes
    ----------
    x
        [batch, size]: the solutions, which moves change in place.
    cost
        [batch]: as `Batch.cost`.
    """

    backend: Backend
    x: Array
    cost: Array

    @abstractmethod
    def deltas(self, moves: Array | None = None) -> Array:
        """The change in cost of each move. It is `Toolbox.blocked` for a move that is not allowed.

        Parameters
        ----------
        moves
            [batch, k]: the moves to score. With None, the result is [batch, moves].
        """

    @abstractmethod
    def apply(self, move: Array, active: Array) -> None:
        """Makes a move in each solution.

        Parameters
        ----------
        move
            [batch]: the move, which must be allowed.
        active
            [batch]: marks the rows that move. The others stay as they are.
        """

    def inverse(self, move: Array) -> Array:
        """The move that will undo a move once it is applied.

        Parameters
        ----------
        move
            [batch]: the move.
        """
        return move

    @abstractmethod
    def toward(self, guide: Any) -> Array:
        """Marks the moves that shorten the distance to other solutions, [batch, moves].

        Moves that choose a partner themselves keep to such partners from then on.

        Parameters
        ----------
        guide
            A state with as many rows.
        """

    def expiry(self, until: Array, now: int) -> Array:
        """When each move stops being tabu, [batch, moves].

        Parameters
        ----------
        until
            [batch, attributes]: the times that `forbid` has set.
        now
            The number of the present step.
        """
        return until

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        """Makes undoing a move tabu. Call it before the move is applied.

        Parameters
        ----------
        move
            [batch]: the move.
        until
            [batch, attributes]: when each attribute stops being tabu. It is changed in place.
        time
            [batch]: when this move's attributes do.
        active
            [batch]: marks the rows that move.
        """
        self.backend.assign_where(until, move, time, active)


class Weighted(ABC):
    """A search that crosses infeasible solutions, and weights the constraints that it fails."""

    x: Array  # [batch, size]
    cost: Array  # [batch]: It is as a State's, or BLOCKED where x is not worth keeping.

    @abstractmethod
    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        """Does step number `step` of `steps`. `best` is each trajectory's least cost so far."""


def while_time_lasts(
    backend: Backend, clock: Clock, score: Callable[[Array], Array], index: Array, step: int
) -> Array:
    """Computes score(index) for an index [batch, k], with `step` columns at a time.

    The columns for which the clock leaves no time are BLOCKED, but the first are always scored.
    """
    rows, count = index.shape
    parts: list[Array] = []
    for begin in range(0, count, step):
        if parts and clock.expired():
            parts.append(backend.full((rows, count - begin), BLOCKED))
            break
        parts.append(score(index[:, begin : min(begin + step, count)]))
    return backend.xp.concat(parts, axis=1)


class BitsPartial(Partial):
    """Sets one bit at each step, so all rows take equally many steps and are always active.

    Slot 2k + b sets the k-th open variable to b.
    """

    def __init__(self, backend: Backend, count: int, size: int, unset: int) -> None:
        self.backend = backend
        self.open = backend.full((count, 1), 0) + backend.arange(size)
        self.x = backend.full((count, size), unset, "int8")
        self.width = 2 * size
        self.count = backend.full((count,), self.width)

    def element(self, slots: Array) -> Array:
        return 2 * self.backend.pick(self.open, slots >> 1) + (slots & 1)

    def set_bit(self, slot: Array) -> tuple[Array, Array]:
        """Takes a candidate in each row, and returns its variable and its value."""
        backend = self.backend
        variable = backend.pick(self.open, slot >> 1)
        self.width -= 2
        self.count = self.count - 2
        backend.assign(self.x, variable, backend.cast(slot & 1, "int8"))
        backend.assign(self.open, slot >> 1, backend.copy(self.open[:, self.width // 2]))
        return variable, slot & 1
