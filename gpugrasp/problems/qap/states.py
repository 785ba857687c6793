"""The QAP's construction and swap neighbourhood in array code.

`Partial` and `State` in kernels/problems/qap/formulation.h are their twins, and must number slots
and moves alike. Both keep a cost table, [batch, item, place], of what each item would cost in each
place while the other placed items stay. A greedy value is one entry of it, and a swap's delta
follows from four.
"""

from functools import cached_property

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host
from gpugrasp.core.states import Partial, State
from gpugrasp.problems.qap.flows import Flows, added_flows


class QapTables:
    """An instance's `Flows` on a back end, where the array code and the kernels share them."""

    def __init__(self, flows: Flows, dtype: str, backend: Backend) -> None:
        self.backend = backend
        self.n = len(flows.linear)
        self.terms = len(flows.a)
        self.linear = backend.put(flows.linear.astype(dtype))
        self.a, self.b, self.pair, self.cross = flows.on(backend, dtype)
        self.kinds = backend.put(_kinds(flows))
        self.swaps = max(self.n // 2, 1) * self.n

    @cached_property
    def swapped_items(self) -> tuple[Array, Array]:
        """The two items of each move. Move d * n + i swaps i and i + d + 1, cyclically."""
        move = self.backend.arange(self.swaps)
        return move % self.n, (move % self.n + move // self.n + 1) % self.n

    def empty_table(self, count: int) -> Array:
        return self.backend.full((count, 1, 1), 0) + self.backend.cast(self.linear)

    def table_change(self, item: Array, *places: Array) -> Array:
        """The item comes to the first of the places, and leaves the second if there is one."""
        change = self.backend.cast(self.backend.xp.stack(places, axis=1))
        return added_flows(self.backend, self.a, self.b, self.terms, item, change)


def _kinds(flows: Flows) -> Host:
    """Gives interchangeable items one number. They have the same costs and flows.

    Only neighbours in an order by sums are compared, so a few such items may be missed.
    """
    kinds = np.arange(len(flows.linear), dtype=np.int32)
    sums = flows.linear.sum(axis=1) + flows.a.sum(axis=(0, 1)) + flows.a.sum(axis=(0, 2))
    order = np.argsort(sums, kind="stable")
    for at in np.flatnonzero(np.diff(sums[order]) == 0):
        i, j = order[at : at + 2]
        swapped = np.arange(len(kinds))
        swapped[[i, j]] = j, i
        same_rows = (flows.a[:, i, swapped] == flows.a[:, j]).all()
        same_columns = (flows.a[:, swapped, i] == flows.a[:, :, j]).all()
        if same_rows and same_columns and (flows.linear[i] == flows.linear[j]).all():
            kinds[j] = kinds[i]
    return kinds


def _entries(backend: Backend, table: Array, elements: Array) -> Array:
    """Reads a cost table at elements [batch, k], each of which is item * n + place."""
    return backend.pick(backend.xp.reshape(table, (table.shape[0], -1)), elements)


class QapPartial(Partial):
    """The first `left` entries of `items` and `places` are free. Slot k * left + l puts the k-th
    free item in the l-th free place."""

    def __init__(self, tables: QapTables, count: int) -> None:
        self.tables = tables
        self.backend = tables.backend
        self.left = tables.n
        self.table = tables.empty_table(count)
        self.items, self.places, self.x = (
            self.backend.full((count, 1), 0) + self.backend.arange(tables.n) for _ in range(3)
        )
        self.width = self.left**2
        self.count = self.backend.full((count,), self.width)

    def _placement(self, slots: Array) -> tuple[Array, Array]:
        return (
            self.backend.pick(self.items, slots // self.left),
            self.backend.pick(self.places, slots % self.left),
        )

    def element(self, slots: Array) -> Array:
        item, place = self._placement(slots)
        return item * self.tables.n + place

    def greedy(self, slots: Array) -> Array:
        return _entries(self.backend, self.table, self.element(slots))

    def add(self, slot: Array, active: Array) -> None:
        item, place = self._placement(slot)
        self.backend.assign(self.x, item, place)
        self.table += self.tables.table_change(item, place)
        # The last free item and the last free place fill the gaps.
        for free, gap in ((self.items, slot // self.left), (self.places, slot % self.left)):
            self.backend.assign(free, gap, self.backend.copy(free[:, self.left - 1]))
        self.left -= 1
        self.width = self.left**2
        self.count = self.backend.full(slot.shape, self.width)

    def solutions(self) -> Array:
        if self.left:
            self.backend.assign(self.x, self.items[:, : self.left], self.places[:, : self.left])
        return self.backend.cast(self.x, "int32")


class QapState(State):
    """A move swaps item i, in place p, with item j, in place q."""

    def __init__(self, tables: QapTables, x: Array) -> None:
        self.tables = tables
        self.backend = backend = tables.backend
        self.x = backend.copy(x)
        self.table = tables.empty_table(x.shape[0])
        for term in range(tables.terms):
            distances = backend.take(tables.b[term, ...], backend.cast(x))  # [batch, item, place]
            self.table += backend.integer_product(tables.a[term, ...].T, distances)
        # The table counts each flow at both its ends, so the linear costs are counted twice too.
        linear = backend.take(backend.xp.reshape(tables.linear, (-1,)), self._own_elements())
        own = _entries(backend, self.table, self._own_elements())
        self.cost = backend.xp.sum(own + backend.cast(linear), axis=1) // 2

    def _own_elements(self) -> Array:
        return self.backend.arange(self.tables.n) * self.tables.n + self.backend.cast(self.x)

    def _items(self, moves: Array | None) -> tuple[Array, Array]:
        i, j = self.tables.swapped_items
        if moves is None:
            return i[None, :], j[None, :]
        return self.backend.take(i, moves), self.backend.take(j, moves)

    def deltas(self, moves: Array | None = None) -> Array:
        backend, tables, n = self.backend, self.tables, self.tables.n
        i, j = self._items(moves)
        p, q = (backend.pick(backend.cast(self.x), item) for item in (i, j))
        own = _entries(backend, self.table, self._own_elements())
        before = backend.pick(own, i) + backend.pick(own, j)
        after = _entries(backend, self.table, i * n + q) + _entries(backend, self.table, j * n + p)
        # The table takes each of the two to move while the other stays.
        correction = backend.cast(tables.pair[i, j]) * backend.cast(tables.cross[p, q])
        interchangeable = backend.take(tables.kinds, i) == backend.take(tables.kinds, j)
        return backend.xp.where(interchangeable, BLOCKED, after - before + correction)

    def apply(self, move: Array, active: Array) -> None:
        self.cost = self.cost + self.backend.xp.where(active, self.deltas(move[:, None])[:, 0], 0)
        i, j = self._items(move)
        j = self.backend.xp.where(active, j, i)  # A row that does not move swaps i with itself.
        p, q = (self.backend.pick(self.x, item) for item in (i, j))
        for item, new_place, old_place in ((i, q, p), (j, p, q)):
            self.table += self.tables.table_change(item, new_place, old_place)
            self.backend.assign(self.x, item, new_place)

    def toward(self, guide: State) -> Array:
        """Marks the swaps that put either item in the place that it has in the guide."""
        i, j = self._items(None)
        places_i = self.backend.pick(self.x, j) == self.backend.pick(guide.x, i)
        places_j = self.backend.pick(self.x, i) == self.backend.pick(guide.x, j)
        return (places_i | places_j) & (i != j)

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        n = self.tables.n
        self.backend.assign_where(until, move, time, active)
        # If n is even, two moves swap each pair of items that are n / 2 apart.
        twin = move - move % n + (move + n // 2) % n
        self.backend.assign_where(until, twin, time, active & (2 * (move // n + 1) == n))
