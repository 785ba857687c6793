"""A formulation whose kernels are all routines, with plain states for the general strategies.

Those states score each move from scratch, on the host. They let any strategy run on it, and they
are the truth against which its routines are tested, but they suit only small instances.
"""

import functools
from abc import abstractmethod
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler import language
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.moves import MoveTable, Neighbourhood
from gpugrasp.core.states import Partial, State
from gpugrasp.errors import InputError
from gpugrasp.spaces.base import Space

_AT_ONCE = 1 << 18  # Rows with this many entries in all are scored together.
_MOST_MOVES = 1 << 22


class RescoredFormulation(Formulation):
    """Move `place * options + option` changes a row at that place, in one of this many ways."""

    def __init__(
        self, backend: Backend, space: Space, options: int, move: str, stride: int = 1
    ) -> None:
        count = space.n * options
        moves = MoveTable(backend, [Neighbourhood(move, 0, count)], count, stride=stride)
        super().__init__(backend, space, moves)
        self.options = options
        self.most_candidates = options + 1
        self.arguments: dict[str, Any] = {}

    @abstractmethod
    def costs(self, rows: Host) -> Ints: ...

    @abstractmethod
    def first_row(self) -> Host:
        """Returns the row from which a general construction starts."""

    @abstractmethod
    def moved(self, rows: Host, place: Ints, option: Ints) -> Host:
        """Returns each row after its move. A move that is not allowed leaves its row as it is."""

    @abstractmethod
    def approaching(self, rows: Host, guides: Host) -> Host:
        """Marks the moves that lead toward the guides, [rows, places, options]."""

    def undoing(self, rows: Host, place: Ints, option: Ints) -> Ints:
        """Returns the option at the same place that undoes a move. By default, it is a value."""
        return np.asarray(rows[np.arange(len(rows)), place] % self.options, np.int64)

    def add_arguments(self, **arguments: Any) -> None:
        """Adds numbers and tables for the routines. Tables of floats go as their bits."""
        assert self.kernel is not None, "a formulation names its KernelType in `kernel`"
        declared = _declarations(self.kernel)
        for name, value in arguments.items():
            if name in declared:
                declared[name].check(name, value)
            if isinstance(value, np.ndarray):
                # An empty table would have no address on a GPU.
                flat = value.ravel() if value.size else np.zeros(1, value.dtype)
                bits = flat.view(np.int64) if flat.dtype == np.float64 else flat
                self.arguments[name] = self.backend.put(np.ascontiguousarray(bits))
            else:
                self.arguments[name] = value.item() if isinstance(value, np.generic) else value

    def partial(self, count: int, clock: Clock) -> Partial:
        return _Partial(self, count, clock)

    def state(self, x: Array, clock: Clock) -> State:
        return _State(self, x, clock)


@functools.cache
def _declarations(kernel: KernelType) -> dict[str, language.Declared]:
    routines = (language.arguments(each.load()) for each in kernel.routines)
    return {name: declared for routine in routines for name, declared in routine.items()}


def _costs_after(formulation: RescoredFormulation, rows: Host, moves: Ints, clock: Clock) -> Ints:
    """Returns the cost after each move, [rows, k]. It is BLOCKED for a move that changes nothing,
    and for those that the clock leaves no time for."""
    found = np.full(moves.size, BLOCKED)
    step = 1 + _AT_ONCE // max(formulation.size, formulation.work.load // 16)
    for begin in range(0, moves.size, step):
        if begin and clock.expired():
            break
        at = np.arange(begin, min(begin + step, moves.size))
        before = rows[at // moves.shape[1]]
        changed = formulation.moved(before, *np.divmod(moves.ravel()[at], formulation.options))
        real = (changed != before).any(axis=1)
        if real.any():
            found[at[real]] = formulation.costs(changed[real])
    return found.reshape(moves.shape)


def _check_scannable(formulation: RescoredFormulation) -> None:
    if formulation.moves.count > _MOST_MOVES:
        raise InputError(
            f"a general strategy would score {formulation.moves.count} moves at each step of this "
            'instance; use the strategy "tailored", which is the default'
        )


class _Partial(Partial):
    """Decides one place after another. The last candidate leaves the row as it is."""

    def __init__(self, formulation: RescoredFormulation, count: int, clock: Clock) -> None:
        self._clock = clock
        self.formulation = formulation
        self.rows = np.tile(formulation.first_row(), (count, 1))
        self.place = 0
        self.width = formulation.options + 1
        self.count = formulation.backend.full((count,), self.width)

    def _options(self, slots: Array) -> tuple[Ints, Host]:
        """Returns the option of each slot, and marks the slots that have one."""
        found = self.formulation.backend.get(slots)
        return found % self.formulation.options, found < self.formulation.options

    def greedy(self, slots: Array) -> Array:
        formulation = self.formulation
        option, real = self._options(slots)
        after = _costs_after(
            formulation, self.rows, self.place * formulation.options + option, self._clock
        )
        added = np.where(
            real & (after != BLOCKED), after - formulation.costs(self.rows)[:, None], 0
        )
        return formulation.backend.put(added)

    def element(self, slots: Array) -> Array:
        values = self.formulation.space.elements // self.formulation.size
        return self.formulation.backend.put(self.place * values + self._options(slots)[0] % values)

    def add(self, slot: Array, active: Array) -> None:
        option, real = self._options(slot)
        changed = self.formulation.moved(self.rows, np.full(len(option), self.place), option)
        self.rows = np.where(real[:, None], changed, self.rows)
        self.place += 1
        self.width *= self.place < self.formulation.size
        self.count = self.formulation.backend.full(slot.shape, self.width)

    def solutions(self) -> Array:
        return self.formulation.backend.put(self.rows)


class _State(State):
    def __init__(self, formulation: RescoredFormulation, x: Array, clock: Clock) -> None:
        self._clock = clock
        self.formulation = formulation
        self.backend = formulation.backend
        self._set(np.array(formulation.backend.get(x)))

    def _set(self, rows: Host) -> None:
        self._rows = rows
        self._cost = self.formulation.costs(rows)
        self.x = self.backend.put(rows.copy())
        self.cost = self.backend.put(self._cost.copy())

    def deltas(self, moves: Array | None = None) -> Array:
        if moves is None:
            _check_scannable(self.formulation)
        wanted = (
            np.arange(self.formulation.moves.count) if moves is None else self.backend.get(moves)
        )
        wanted = np.broadcast_to(wanted, (len(self._rows), wanted.shape[-1]))
        after = _costs_after(
            self.formulation, self._rows, np.ascontiguousarray(wanted), self._clock
        )
        return self.backend.put(np.where(after == BLOCKED, BLOCKED, after - self._cost[:, None]))

    def apply(self, move: Array, active: Array) -> None:
        changed = self.formulation.moved(
            self._rows, *np.divmod(self.backend.get(move), self.formulation.options)
        )
        self._set(np.where(self.backend.get(active)[:, None], changed, self._rows))

    def inverse(self, move: Array) -> Array:
        place, option = np.divmod(self.backend.get(move), self.formulation.options)
        back = self.formulation.undoing(self._rows, place, option)
        return self.backend.put(place * self.formulation.options + back)

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        super().forbid(self.inverse(move), until, time, active)

    def toward(self, guide: State) -> Array:
        _check_scannable(self.formulation)
        marks = self.formulation.approaching(self._rows, self.backend.get(guide.x))
        return self.backend.put(marks.reshape(len(marks), -1))
