"""The numbered moves that the general strategies scan, for each kind of solution.

Every move sets two entries, which may be the same one. The kernel twin is
kernels/modelling/formulation.h.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpugrasp.backends.arrays import Array, Backend
from gpugrasp.spaces.base import Space
from gpugrasp.spaces.bits import BitSpace
from gpugrasp.spaces.ordering import OrderingSpace
from gpugrasp.spaces.permutation import PermutationSpace
from gpugrasp.spaces.subset import SubsetSpace


class Edit(NamedTuple):
    """Sets x[i] = a, and then x[j] = b. All four are [batch, k]."""

    i: Array
    a: Array
    j: Array
    b: Array


class Moves(ABC):
    stride = 2  # A move changes at most this many entries.

    def __init__(self, space: Space, count: int, backend: Backend) -> None:
        self.space = space
        self.count = count
        self.backend = backend

    @abstractmethod
    def edit(self, x: Array, moves: Array) -> Edit: ...

    @abstractmethod
    def assigning(self, x: Array, item: Array, value: Array) -> Edit:
        """Returns the edit that gives an item a value, and keeps the solution valid."""

    def described(self, edit: Edit) -> tuple[Array, ...]:
        """Returns the move as the user's functions take it."""
        return edit.i, edit.j

    def inverse(self, x: Array, moves: Array) -> Array:
        return moves

    def first(self) -> Array:
        """Returns some valid solution, as [n]."""
        return self.backend.arange(self.space.n) % self.space.values

    def shown(self, x: Array) -> Array:
        """Returns solutions as the user's functions take them."""
        return x

    def edited(self, x: Array, edit: Edit) -> Array:
        """Returns the solution after each edit, as [batch, k, n]."""
        entries = self.backend.arange(self.space.n)[None, None, :]
        once = self.backend.xp.where(
            entries == edit.i[:, :, None], edit.a[:, :, None], x[:, None, :]
        )
        if edit.j is edit.i:
            return once
        return self.backend.xp.where(entries == edit.j[:, :, None], edit.b[:, :, None], once)


class Shifts(Moves):
    """Move j * (values - 1) + k adds k + 1 to entry j, cyclically. On bits, that is a flip."""

    stride = 1

    def __init__(self, space: Space, backend: Backend) -> None:
        self._others = max(space.values - 1, 1)
        super().__init__(space, space.n * self._others, backend)

    def edit(self, x: Array, moves: Array) -> Edit:
        job = moves // self._others
        return self.assigning(
            x, job, (self.backend.pick(x, job) + 1 + moves % self._others) % self.space.values
        )

    def assigning(self, x: Array, item: Array, value: Array) -> Edit:
        return Edit(item, value, item, value)

    def described(self, edit: Edit) -> tuple[Array, ...]:
        return (edit.i,) if isinstance(self.space, BitSpace) else (edit.i, edit.a)

    def inverse(self, x: Array, moves: Array) -> Array:
        return moves + self._others - 1 - 2 * (moves % self._others)

    def first(self) -> Array:
        return (
            self.backend.full((self.space.n,), 0)
            if isinstance(self.space, BitSpace)
            else super().first()
        )


class Swaps(Moves):
    """The moves swap the pairs of entries i < j, which are listed row by row."""

    @cached_property
    def _pairs(self) -> list[Array]:
        """The two ends of each pair. Only searches that scan all moves need them."""
        pairs = np.triu_indices(self.space.n, min(self.space.n - 1, 1))
        return [self.backend.put(ends.astype(np.int64)) for ends in pairs]

    def edit(self, x: Array, moves: Array) -> Edit:
        i, j = (self.backend.take(ends, moves) for ends in self._pairs)
        return Edit(i, self.backend.pick(x, j), j, self.backend.pick(x, i))

    def assigning(self, x: Array, item: Array, value: Array) -> Edit:
        holder = self.backend.pick(self.backend.xp.argsort(x, axis=1), value)
        return Edit(holder, self.backend.pick(x, item), item, value)


class OrderSwaps(Swaps):
    """An ordering's functions take a move as a proposal, whose kind 0 is a swap."""

    def described(self, edit: Edit) -> tuple[Array, ...]:
        return edit.i * 0, edit.i, edit.j, edit.i * 0


class Exchanges(Moves):
    """Entries are bits. Move r * (n - size) + s exchanges the r-th member and the s-th outsider."""

    def __init__(self, space: SubsetSpace, backend: Backend) -> None:
        self.size = int(space.size or 0)
        self._outside = max(space.n - self.size, 1)
        super().__init__(space, self.size * self._outside, backend)

    def _listed(self, x: Array) -> Array:
        """Returns the members in order, and then the other items."""
        return self.backend.xp.argsort(-x, axis=1, stable=True)

    def edit(self, x: Array, moves: Array) -> Edit:
        listed = self._listed(x)
        out = self.backend.pick(listed, moves // self._outside)
        # With no outsiders, the member takes its own place. A copy keeps the two entries distinct.
        item = (
            self.backend.pick(listed, self.size + moves % self._outside)
            if self.size < self.space.n
            else out + 0
        )
        return Edit(out, moves * 0, item, moves * 0 + 1)

    def assigning(self, x: Array, item: Array, value: Array) -> Edit:
        """Here `value` is the member that leaves, unless the item is one already."""
        out = self.backend.xp.where(self.backend.pick(x, item) == 1, item, value)
        return Edit(out, item * 0, item, item * 0 + 1)

    def inverse(self, x: Array, moves: Array) -> Array:
        edit = self.edit(x, moves)
        places = self.backend.xp.argsort(self._listed(self.edited(x, edit)[:, 0, :]), axis=1)
        outsider = self.backend.clip(self.backend.pick(places, edit.i) - self.size, low=0)
        return self.backend.pick(places, edit.j) * self._outside + outsider

    def first(self) -> Array:
        return self.backend.cast(self.backend.arange(self.space.n) < self.size)

    def shown(self, x: Array) -> Array:
        return self.backend.xp.reshape(self.backend.xp.nonzero(x)[1], (x.shape[0], self.size))


def moves_of(space: Space, backend: Backend) -> Moves:
    if isinstance(space, SubsetSpace):
        return Exchanges(space, backend)
    if isinstance(space, PermutationSpace):
        kind = OrderSwaps if isinstance(space, OrderingSpace) else Swaps
        return kind(space, max(space.n * (space.n - 1) // 2, 1), backend)
    return Shifts(space, backend)
