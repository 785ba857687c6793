"""Random moves of any shape of solution, as in kernels/strategies/search/trials.h.

An order has twelve neighbourhoods. Each brings a partner next to a random item: by a swap, a
reversal, an insertion or a block move. The partner is anywhere, or nearby, or one of the item's
friends, which are those that have lately stood beside it. Bits and assignments have two: a new
value for one entry, and a swap of two values. A subset has one, an exchange.
"""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.native.sources import constant
from gpugrasp.spaces.assignment import AssignmentSpace
from gpugrasp.spaces.base import Space
from gpugrasp.spaces.ordering import OrderingSpace
from gpugrasp.spaces.permutation import PermutationSpace
from gpugrasp.spaces.subset import SubsetSpace

NEIGHBOURHOODS = constant("strategies/search/trials.h", "kNeighbourhoods")
FRIENDS = constant("strategies/search/trials.h", "kFriends")
_NEARBY = constant("strategies/search/trials.h", "kNearby")
SWAP, REVERSE, SHIFT, SET, EXCHANGE, NONE = range(6)


@dataclass(frozen=True)
class Proposals:
    """All are [batch, k], on the host.

    SWAP exchanges the entries a and b, REVERSE turns those from a to b round, and SHIFT exchanges
    the runs [a, b) and [b, c). SET and EXCHANGE put b in the place of entry a.
    """

    change: Ints
    a: Ints
    b: Ints
    c: Ints


@dataclass(frozen=True)
class Shape:
    name: str  # of the C++ enumerator
    n: int  # entries of a solution, as the user's functions see it
    values: int
    kinds: int  # of move

    @classmethod
    def of(cls, space: Space, told: bool) -> "Shape":
        """Functions that are `told` of moves know only those documented for their solutions."""
        if isinstance(space, SubsetSpace):
            return cls("kSubset", int(space.size or 0), space.n, 1)
        if isinstance(space, PermutationSpace):
            every = isinstance(space, OrderingSpace) or not told
            return cls("kOrder", space.n, space.n, NEIGHBOURHOODS if every else 1)
        return cls("kValues", space.n, space.values, 1 if told else 2)

    def propose(self, x: Ints, kind: Ints, first: Ints, second: Ints, friends: Host) -> Proposals:
        rows = np.arange(len(x))[:, None]
        i = self.n * first >> 31
        if self.name == "kOrder":
            return self._in_order(x, kind, i, first & 1, second, friends)
        if self.name == "kSubset":
            item = self.values * second >> 31
            member = (x[:, None, :] == item[:, :, None]).any(axis=2)
            return Proposals(np.where(member, NONE, EXCHANGE), i, item, 0 * i)
        j = self.n * second >> 31
        own = x[rows, i]
        value = (own + 1 + ((self.values - 1) * second >> 31)) % self.values
        swap = kind == 1
        change = np.where(own == np.where(swap, x[rows, j], value), NONE, np.where(swap, SWAP, SET))
        a = np.where(swap, np.minimum(i, j), i)
        return Proposals(change, a, np.where(swap, np.maximum(i, j), value), 0 * i)

    def _in_order(
        self, x: Ints, kind: Ints, i: Ints, side: Ints, second: Ints, friends: Host
    ) -> Proposals:
        n, rows = self.n, np.arange(len(x))[:, None]
        bits = second & 255
        near = i + np.where(bits & 8, 1, -1) * (1 + bits % _NEARBY)
        friend = np.argsort(x, axis=1)[rows, friends[x[rows, i], bits % FRIENDS]]
        j = np.choose(kind >> 2, [n * second >> 31, near, friend])
        move = kind & 3
        beside = (i + 2 * side - 1) % n
        length = np.where(move == 2, 1, 2 + (bits >> 4) % 4)
        gap = i + side
        begin = np.where(side, j, np.maximum(j + 1 - length, 0))
        end = np.where(side, np.minimum(j + length, n), j + 1)
        before = gap < begin
        change = np.minimum(move, SHIFT)
        a = np.choose(
            change, [np.minimum(beside, j), np.minimum(i, j) + side, np.where(before, gap, begin)]
        )
        b = np.choose(
            change,
            [np.maximum(beside, j), np.maximum(i, j) - 1 + side, np.where(before, begin, end)],
        )
        c = np.where(change == SHIFT, np.where(before, end, gap), 0)
        real = (j >= 0) & (j < n) & np.where(change == SHIFT, before | (gap > end), a < b)
        return Proposals(np.where(real, change, NONE), a, b, c)

    def applied(self, x: Ints, rows: Ints, p: Proposals) -> Ints:
        """The solutions x[rows] after their moves, which are all real and in flat arrays."""
        each = np.arange(len(rows))
        swaps = p.change == SWAP
        if self.name == "kOrder":
            t = np.arange(self.n, dtype=np.int32)
            a, b, c = (v.astype(np.int32)[:, None] for v in (p.a, p.b, p.c))
            turned = (p.change == REVERSE)[:, None]
            inside = (t >= a) & (t < np.where(turned, b + 1, c))
            offset = np.where(turned, a + b - 2 * t, np.where(t < a + c - b, b - a, b - c))
            moved: Ints = x.take(t + offset * inside + (self.n * rows[:, None]).astype(np.int32))
        else:
            moved = x[rows]
            moved[each[~swaps], p.a[~swaps]] = p.b[~swaps]
        each, rows, a, b = each[swaps], rows[swaps], p.a[swaps], p.b[swaps]
        moved[each, a], moved[each, b] = x[rows, b], x[rows, a]
        return np.sort(moved, axis=1) if self.name == "kSubset" else moved


def move_parts(space: Space) -> tuple[str, ...]:
    """The fields of a proposal that a user's functions get. "x[a]" is the entry that leaves."""
    if isinstance(space, OrderingSpace):
        return "change", "a", "b", "c"
    if isinstance(space, SubsetSpace):
        return "x[a]", "b"
    return ("a", "b") if isinstance(space, PermutationSpace | AssignmentSpace) else ("a",)
