"""What both diversity formulations share: k of n items, which are changed by swaps.

The construction adds one item at a time, and keeps each candidate's greedy value against the items
so far. A whole solution always has k members, each in a slot, and a new member takes the slot of
the one that it replaces. The kernel twin is kernels/problems/diversity/subset.h.
"""

from abc import abstractmethod
from typing import Any

from gpugrasp.backends.arrays import Array, Backend, Host
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.moves import MoveTable, Neighbourhood
from gpugrasp.core.states import Partial, State
from gpugrasp.spaces.subset import SubsetSpace


class DiversityFormulation(Formulation):
    """Move slot * n + v puts item v in the place of the member in that slot."""

    def __init__(self, distances: Host, k: int, backend: Backend, dtype: str = "int64") -> None:
        n = len(distances)
        moves = MoveTable(
            backend, [Neighbourhood("swap", 0, k * n)], n, stride=2, delta_dtype=dtype
        )
        super().__init__(backend, SubsetSpace(n, k), moves)
        self.k = k
        self.additions = k
        self.distances = backend.put(distances)
        self.arguments: dict[str, Any] = {"n": n, "k": k, "distances": self.distances}

    @abstractmethod
    def after_adding(self, values: Array, distances: Array, first: bool) -> Array:
        """Returns the greedy values after an item at these distances has been chosen."""

    def row(self, items: Array) -> Array:
        return self.backend.cast(self.backend.take(self.distances, items))

    def partial(self, count: int, clock: Clock) -> Partial:
        return SubsetPartial(self, count)


class SubsetPartial(Partial):
    def __init__(self, formulation: DiversityFormulation, count: int) -> None:
        self.formulation = formulation
        self.backend = formulation.backend
        self.values = self.backend.full((count, formulation.size), 0)
        self.x = self.backend.cast(self.values, "int8")
        self.open = self.values + self.backend.arange(formulation.size)
        self.missing = formulation.k
        self.width = formulation.size
        self.count = self.backend.full((count,), self.width)

    def element(self, slots: Array) -> Array:
        return self.backend.pick(self.open, slots)

    def greedy(self, slots: Array) -> Array:
        return self.backend.pick(self.values, self.element(slots))

    def add(self, slot: Array, active: Array) -> None:
        backend, formulation = self.backend, self.formulation
        item = self.element(slot)
        backend.assign(self.x, item, backend.cast(active, "int8"))
        backend.assign(self.open, slot, backend.copy(self.open[:, self.width - 1]))
        self.values = formulation.after_adding(
            self.values, formulation.row(item), self.missing == formulation.k
        )
        self.missing -= 1
        self.width = self.width - 1 if self.missing else 0
        self.count = backend.full(slot.shape, self.width)

    def solutions(self) -> Array:
        if self.missing:
            items = self.open[:, : self.missing]
            self.backend.assign(self.x, items, self.backend.full(items.shape, 1, "int8"))
        return self.x


class Subset:
    def __init__(self, formulation: DiversityFormulation, x: Array) -> None:
        self.formulation = formulation
        self.backend = formulation.backend
        self.x = self.backend.copy(x)
        chosen_first = self.backend.xp.argsort(-x, axis=1, stable=True)
        self.members = self.backend.copy(chosen_first[:, : formulation.k])  # [batch, k]


class SubsetState(Subset, State):
    def swapped(self, move: Array) -> tuple[Array, Array]:
        """Returns the member that leaves, and the item that joins."""
        n = self.formulation.size
        return self.backend.pick(self.members, move // n), move % n

    def _by_move(self, combine: Any, of_members: Array, of_items: Array) -> Array:
        """Combines values [batch, n] of each move's member and item, into [batch, moves]."""
        leaving = self.backend.pick(of_members, self.members)[:, :, None]
        return self.backend.xp.reshape(
            combine(leaving, of_items[:, None, :]), (self.x.shape[0], -1)
        )

    def exchange(self, move: Array, active: Array) -> tuple[Array, Array]:
        """Updates the members and the cost. Inactive rows swap a member with itself."""
        backend, xp = self.backend, self.backend.xp
        self.cost = self.cost + xp.where(active, self.deltas(move[:, None])[:, 0], 0)
        out, item = self.swapped(move)
        item = xp.where(active, item, out)
        backend.assign(self.x, out, backend.full(move.shape, 0, "int8"))
        backend.assign(self.x, item, backend.full(move.shape, 1, "int8"))
        backend.assign(self.members, move // self.formulation.size, item)
        return out, item

    def inverse(self, move: Array) -> Array:
        out, item = self.swapped(move)
        return move - item + out

    def toward(self, guide: State) -> Array:
        return self._by_move(self.backend.xp.logical_and, guide.x == 0, guide.x == 1)

    def expiry(self, until: Array, now: int) -> Array:
        return self._by_move(self.backend.xp.maximum, until, until)

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        for item in self.swapped(move):
            self.backend.assign_where(until, item, time, active)
