"""The random moves that the adaptive search tries, as in kernels/strategies/search/trials.h.

An order has twelve neighbourhoods. Each brings a partner next to a random item, by a swap, a
reversal, an insertion or a block move. The partner is anywhere, or nearby, or one of the item's
friends, which are the items that have lately stood beside it. Bits and assignments have two
neighbourhoods: a new value for one entry, and a swap of two values. A subset has only the exchange.
"""

from typing import NamedTuple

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


class Proposals(NamedTuple):
    """Moves as arrays [batch, k] on the host. NONE marks a draw that would change nothing.

    SWAP exchanges the entries a and b, REVERSE reverses those from a to b, and SHIFT exchanges
    the runs [a, b) and [b, c). SET and EXCHANGE put b in the place of entry a.
    """

    change: Ints
    a: Ints
    b: Ints
    c: Ints


class Shape(NamedTuple):
    name: str  # This names the value of the C++ enum Shape.
    n: int  # A solution has this many entries, as the user's functions see it.
    values: int  # An entry can take this many values.
    kinds: int  # This is the number of neighbourhoods.
    # A user's functions get these fields of a proposal. "x[a]" is the member that leaves.
    parts: tuple[str, ...]

    @classmethod
    def of(cls, space: Space, takes_moves: bool) -> "Shape":
        """Functions that take moves as arguments get only those that are documented for them."""
        if isinstance(space, SubsetSpace):
            return cls("kSubset", int(space.size or 0), space.n, 1, ("x[a]", "b"))
        if isinstance(space, OrderingSpace):
            return cls("kOrder", space.n, space.n, NEIGHBOURHOODS, ("change", "a", "b", "c"))
        if isinstance(space, PermutationSpace):
            return cls("kOrder", space.n, space.n, 1 if takes_moves else NEIGHBOURHOODS, ("a", "b"))
        parts = ("a", "b") if isinstance(space, AssignmentSpace) else ("a",)
        return cls("kValues", space.n, space.values, 1 if takes_moves else 2, parts)

    def propose(self, x: Ints, kind: Ints, first: Ints, second: Ints, friends: Host) -> Proposals:
        """Draws a move of each `kind` from the random numbers `first` and `second`."""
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
        # The kind's high bits choose the partner j, and its low bits choose the move.
        j = np.choose(kind >> 2, [n * second >> 31, near, friend])
        move = kind & 3
        # The partner lands after item i if `side` is 1, and otherwise before it.
        beside = (i + 2 * side - 1) % n
        # An insertion moves one item, and a block move takes two to five, from [begin, end).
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
        valid = (j >= 0) & (j < n) & np.where(change == SHIFT, before | (gap > end), a < b)
        return Proposals(np.where(valid, change, NONE), a, b, c)

    def applied(self, x: Ints, rows: Ints, p: Proposals) -> Ints:
        """Returns x[rows] after their moves, which are in flat arrays and never NONE."""
        each = np.arange(len(rows))
        swaps = p.change == SWAP
        if self.name == "kOrder":
            t = np.arange(self.n, dtype=np.int32)
            a, b, c = (v.astype(np.int32)[:, None] for v in (p.a, p.b, p.c))
            reverses = (p.change == REVERSE)[:, None]
            inside = (t >= a) & (t < np.where(reverses, b + 1, c))
            offset = np.where(reverses, a + b - 2 * t, np.where(t < a + c - b, b - a, b - c))
            moved: Ints = x.take(t + offset * inside + (self.n * rows[:, None]).astype(np.int32))
        else:
            moved = x[rows]
            moved[each[~swaps], p.a[~swaps]] = p.b[~swaps]
        each, rows, a, b = each[swaps], rows[swaps], p.a[swaps], p.b[swaps]
        moved[each, a], moved[each, b] = x[rows, b], x[rows, a]
        return np.sort(moved, axis=1) if self.name == "kSubset" else moved
