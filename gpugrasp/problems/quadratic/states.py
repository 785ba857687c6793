"""Partial and whole solutions of the quadratic model, as in kernels/problems/quadratic/formulation.h."""

from gpugrasp.backends.arrays import Array
from gpugrasp.backends.rng import mix
from gpugrasp.core.states import Partial, State
from gpugrasp.problems.quadratic.weights import DenseWeights, SparseWeights


class QuadraticPartial(Partial):
    """Slot 2k + b sets the k-th open variable to b.

    Open variables count as one half, so a greedy value is the change in the expected cost of
    a random completion. For a cut that is the usual rule: the side with less weight to join.
    """

    def __init__(self, weights: DenseWeights | SparseWeights, midpoint: Array, count: int) -> None:
        backend = self.backend = weights.backend
        n = midpoint.shape[0]
        self.weights = weights
        self.midpoint = backend.full((count, n), 0) + backend.cast(midpoint)
        self.open = backend.full((count, n), 0) + backend.arange(n)
        self.x = backend.full((count, n), -1, "int8")
        self.width = 2 * n
        self.count = backend.full((count,), self.width)

    def greedy(self, slots: Array) -> Array:
        pick = self.backend.pick
        return pick(self.midpoint, pick(self.open, slots >> 1)) * (2 * (slots & 1) - 1)

    def element(self, slots: Array) -> Array:
        return 2 * self.backend.pick(self.open, slots >> 1) + (slots & 1)

    def add(self, slot: Array, active: Array) -> None:
        """Every row has the same number of steps, so all are active."""
        backend = self.backend
        variable = backend.pick(self.open, slot >> 1)
        bit = slot & 1
        self.width -= 2
        self.count = self.count - 2
        backend.assign(self.x, variable, backend.cast(bit, "int8"))
        backend.assign(self.open, slot >> 1, backend.copy(self.open[:, self.width // 2]))
        self.weights.add_rows(self.midpoint, variable, 2 * bit - 1)

    def solutions(self) -> Array:
        if not self.width:
            return self.x
        backend, xp = self.backend, self.backend.xp
        coin = (mix(backend.arange(self.x.shape[1])) & 1) == 1
        leaning = backend.cast((self.midpoint < 0) | ((self.midpoint == 0) & coin), "int8")
        return xp.where(self.x < 0, leaning, self.x)


class QuadraticState(State):
    """Move i flips bit i."""

    def __init__(self, weights: DenseWeights | SparseWeights, linear: Array, x: Array) -> None:
        backend = self.backend = weights.backend
        linear = backend.cast(linear)
        self.weights = weights
        self.x = backend.copy(x)
        self.field = linear + weights.times(x)
        self.cost = backend.xp.sum((self.field + linear) * backend.cast(x), axis=1) // 2

    def deltas(self, moves: Array | None = None) -> Array:
        if moves is None:
            return self.field * (1 - 2 * self.x)
        return self.backend.pick(self.field, moves) * (1 - 2 * self.backend.pick(self.x, moves))

    def apply(self, move: Array, active: Array) -> None:
        backend = self.backend
        bit = backend.pick(self.x, move)
        change = (1 - 2 * bit) * backend.cast(active, "int8")
        self.cost = self.cost + backend.pick(self.field, move) * change
        backend.assign(self.x, move, bit + change)
        self.weights.add_rows(self.field, move, backend.cast(change))

    def toward(self, guide: State) -> Array:
        return self.x != guide.x
