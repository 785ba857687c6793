"""The moves of each kind of solution. Every move sets two entries, which may be the same one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpugrasp.backends.arrays import Array, Backend
from gpugrasp.spaces.assignment import AssignmentSpace
from gpugrasp.spaces.base import Space
from gpugrasp.spaces.bits import BitSpace
from gpugrasp.spaces.ordering import OrderingSpace
from gpugrasp.spaces.permutation import PermutationSpace
from gpugrasp.spaces.subset import SubsetSpace


@dataclass(frozen=True)
class Edit:
    """x[i] = a and then x[j] = b. All are [batch, k]."""

    i: Array
    a: Array
    j: Array
    b: Array


class Moves(ABC):
    count: int
    values: int  # that an entry can take
    stride: int

    def __init__(self, n: int, backend: Backend) -> None:
        self.n, self.backend = n, backend

    @abstractmethod
    def edit(self, x: Array, moves: Array) -> Edit: ...

    @abstractmethod
    def setting(self, x: Array, item: Array, value: Array) -> Edit:
        """The edit that gives an item a value, and keeps the solution whole."""

    @abstractmethod
    def described(self, edit: Edit) -> tuple[Array, ...]:
        """The move as the user's functions take it."""

    def inverse(self, x: Array, moves: Array) -> Array:
        return moves

    def first(self) -> Array:
        """Some whole solution, [n]."""
        return self.backend.arange(self.n) % self.values

    def shown(self, x: Array) -> Array:
        """Solutions as the user's functions take them."""
        return x

    def edited(self, x: Array, edit: Edit) -> Array:
        """[batch, k, n]"""
        entries = self.backend.arange(self.n)[None, None, :]
        once = self.backend.xp.where(
            entries == edit.i[:, :, None], edit.a[:, :, None], x[:, None, :]
        )
        if edit.j is edit.i:
            return once
        return self.backend.xp.where(entries == edit.j[:, :, None], edit.b[:, :, None], once)


class Shifts(Moves):
    """Move job * (values - 1) + k adds k + 1 to the job's value, cyclically. For bits, a flip."""

    stride = 1

    def __init__(self, n: int, values: int, bits: bool, backend: Backend) -> None:
        super().__init__(n, backend)
        self.values = values
        self._others = max(values - 1, 1)
        self._bits = bits
        self.count = n * self._others

    def edit(self, x: Array, moves: Array) -> Edit:
        job = moves // self._others
        return self.setting(
            x, job, (self.backend.pick(x, job) + 1 + moves % self._others) % self.values
        )

    def setting(self, x: Array, item: Array, value: Array) -> Edit:
        return Edit(item, value, item, value)

    def described(self, edit: Edit) -> tuple[Array, ...]:
        return (edit.i,) if self._bits else (edit.i, edit.a)

    def inverse(self, x: Array, moves: Array) -> Array:
        return moves + self._others - 1 - 2 * (moves % self._others)

    def first(self) -> Array:
        return self.backend.full((self.n,), 0) if self._bits else super().first()


class Swaps(Moves):
    stride = 2

    def __init__(self, n: int, backend: Backend) -> None:
        super().__init__(n, backend)
        self.values = n
        self.count = max(n * (n - 1) // 2, 1)

    @cached_property
    def _pairs(self) -> list[Array]:
        """Only searches that scan all moves need them."""
        pairs = np.triu_indices(self.n, min(self.n - 1, 1))
        return [self.backend.put(ends.astype(np.int64)) for ends in pairs]

    def edit(self, x: Array, moves: Array) -> Edit:
        i = self.backend.take(self._pairs[0], moves)
        j = self.backend.take(self._pairs[1], moves)
        return Edit(i, self.backend.pick(x, j), j, self.backend.pick(x, i))

    def setting(self, x: Array, item: Array, value: Array) -> Edit:
        holder = self.backend.pick(self.backend.xp.argsort(x, axis=1), value)
        return Edit(holder, self.backend.pick(x, item), item, value)

    def described(self, edit: Edit) -> tuple[Array, ...]:
        return edit.i, edit.j


class OrderSwaps(Swaps):
    """An order's functions are told which kind of move it is."""

    def described(self, edit: Edit) -> tuple[Array, ...]:
        return edit.i * 0, edit.i, edit.j, edit.i * 0


class Exchanges(Moves):
    """Entries are bits. Move r * (n - size) + s exchanges the r-th member and the s-th outsider."""

    stride = 2
    values = 2

    def __init__(self, n: int, size: int, backend: Backend) -> None:
        super().__init__(n, backend)
        self.size = size
        self._outside = max(n - size, 1)
        self.count = size * self._outside

    def _listed(self, x: Array) -> Array:
        """The members in order, and then the others."""
        return self.backend.xp.argsort(-x, axis=1, stable=True)

    def edit(self, x: Array, moves: Array) -> Edit:
        listed = self._listed(x)
        out = self.backend.pick(listed, moves // self._outside)
        # With no outsiders the member takes its own place, which is still two edits.
        item = (
            self.backend.pick(listed, self.size + moves % self._outside)
            if self.size < self.n
            else out + 0
        )
        return Edit(out, moves * 0, item, moves * 0 + 1)

    def setting(self, x: Array, item: Array, value: Array) -> Edit:
        """Here `value` is the member to give way, unless the item is one already."""
        out = self.backend.xp.where(self.backend.pick(x, item) == 1, item, value)
        return Edit(out, item * 0, item, item * 0 + 1)

    def described(self, edit: Edit) -> tuple[Array, ...]:
        return edit.i, edit.j

    def inverse(self, x: Array, moves: Array) -> Array:
        edit = self.edit(x, moves)
        places = self.backend.xp.argsort(self._listed(self.edited(x, edit)[:, 0, :]), axis=1)
        outsider = self.backend.clip(self.backend.pick(places, edit.i) - self.size, low=0)
        return self.backend.pick(places, edit.j) * self._outside + outsider

    def first(self) -> Array:
        return self.backend.cast(self.backend.arange(self.n) < self.size)

    def shown(self, x: Array) -> Array:
        return self.backend.xp.reshape(self.backend.xp.nonzero(x)[1], (x.shape[0], self.size))


def moves_of(kind: Space, backend: Backend) -> Moves:
    if isinstance(kind, SubsetSpace):
        return Exchanges(kind.n, int(kind.size or 0), backend)
    if isinstance(kind, OrderingSpace):
        return OrderSwaps(kind.n, backend)
    if isinstance(kind, PermutationSpace):
        return Swaps(kind.n, backend)
    values = kind.agents if isinstance(kind, AssignmentSpace) else 2
    return Shifts(kind.n, values, isinstance(kind, BitSpace), backend)
