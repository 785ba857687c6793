"""k of n items, changed by swaps, as in kernels/problems/diversity/subset.h."""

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
    def joined(self, values: Array, distances: Array, first: bool) -> Array:
        """The greedy values, once an item at these distances has been chosen."""

    def rows(self, items: Array) -> Array:
        return self.backend.cast(self.backend.take(self.distances, items))

    def partial(self, count: int, clock: Clock) -> Partial:
        return SubsetPartial(self, count)


class SubsetPartial(Partial):
    def __init__(self, formulation: DiversityFormulation, count: int) -> None:
        self.formulation, self.backend = formulation, formulation.backend
        shape = (count, formulation.size)
        self.values = self.backend.full(shape, 0)
        self.x = self.backend.full(shape, 0, "int8")
        self.open = self.values + self.backend.arange(formulation.size)
        self.missing, self.width = formulation.k, formulation.size
        self.count = self.backend.full((count,), self.width)

    def element(self, slots: Array) -> Array:
        return self.backend.pick(self.open, slots)

    def greedy(self, slots: Array) -> Array:
        return self.backend.pick(self.values, self.element(slots))

    def add(self, slot: Array, active: Array) -> None:
        backend = self.backend
        formulation = self.formulation
        item = self.element(slot)
        backend.assign(self.x, item, backend.cast(active, "int8"))
        backend.assign(self.open, slot, backend.copy(self.open[:, self.width - 1]))
        self.values = formulation.joined(
            self.values, formulation.rows(item), self.missing == formulation.k
        )
        self.missing -= 1
        self.width = self.width - 1 if self.missing else 0
        self.count = backend.full(slot.shape, self.width)

    def solutions(self) -> Array:
        if self.missing:
            items = self.open[:, : self.missing]
            self.backend.assign(self.x, items, self.backend.full(items.shape, 1, "int8"))
        return self.x


def members_of(backend: Backend, x: Array, k: int) -> Array:
    """[batch, k]: the chosen items, sorted."""
    return backend.copy(backend.xp.argsort(-x, axis=1, stable=True)[:, :k])


class SubsetState(State):
    def __init__(self, formulation: DiversityFormulation, x: Array) -> None:
        self.formulation = formulation
        self.backend = formulation.backend
        self.x = formulation.backend.copy(x)
        self.members = members_of(formulation.backend, x, formulation.k)

    def ends(self, move: Array) -> tuple[Array, Array]:
        """The member that leaves, and the item that joins."""
        return self.backend.pick(
            self.members, move // self.formulation.size
        ), move % self.formulation.size

    def table(self, combine: Any, of_members: Array, of_items: Array) -> Array:
        """[batch, moves], from values [batch, n] for the member and for the item of each move."""
        leaving = self.backend.pick(of_members, self.members)[:, :, None]
        return self.backend.xp.reshape(
            combine(leaving, of_items[:, None, :]), (self.x.shape[0], -1)
        )

    def exchange(self, move: Array, active: Array) -> tuple[Array, Array]:
        """Applies the move to the solution alone. Inactive rows swap a member with itself."""
        backend, xp = self.backend, self.backend.xp
        self.cost = self.cost + xp.where(active, self.deltas(move[:, None])[:, 0], 0)
        out, item = self.ends(move)
        item = xp.where(active, item, out)
        backend.assign(self.x, out, backend.full(move.shape, 0, "int8"))
        backend.assign(self.x, item, backend.full(move.shape, 1, "int8"))
        backend.assign(self.members, move // self.formulation.size, item)
        return out, item

    def inverse(self, move: Array) -> Array:
        out, item = self.ends(move)
        return move - item + out

    def toward(self, guide: State) -> Array:
        return self.table(self.backend.xp.logical_and, guide.x == 0, guide.x == 1)

    def expiry(self, until: Array, now: int) -> Array:
        return self.table(self.backend.xp.maximum, until, until)

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        for item in self.ends(move):
            self.backend.assign_where(until, item, time, active)
