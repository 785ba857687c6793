"""Partial and whole solutions, as in kernels/problems/quadratic/formulation.h.

The construction is the method of conditional expectations. For a cut, that is the greedy rule of
Sahni and Gonzalez (1976): a vertex joins the side to which it has less weight.
"""

from gpugrasp.backends.arrays import Array
from gpugrasp.backends.rng import mix
from gpugrasp.core.states import BitsPartial, State
from gpugrasp.problems.quadratic.weights import DenseWeights, SparseWeights


class QuadraticPartial(BitsPartial):
    """A greedy value is the change in the expected cost of a random completion.

    `midpoint` is [batch, n]. It holds twice each field, where open variables count as one half.
    """

    def __init__(self, weights: DenseWeights | SparseWeights, midpoint: Array, count: int) -> None:
        super().__init__(weights.backend, count, midpoint.shape[0], unset=-1)
        self.weights = weights
        self.midpoint = self.backend.full(self.x.shape, 0) + self.backend.cast(midpoint)

    def greedy(self, slots: Array) -> Array:
        return self.backend.pick(self.midpoint, self.backend.pick(self.open, slots >> 1)) * (
            2 * (slots & 1) - 1
        )

    def add(self, slot: Array, active: Array) -> None:
        variable, bit = self.set_bit(slot)
        self.weights.add_rows(self.midpoint, variable, 2 * bit - 1)

    def solutions(self) -> Array:
        if not self.width:
            return self.x
        # Time ran out, so each open variable takes the value that its field favours.
        backend, xp = self.backend, self.backend.xp
        coin = (mix(backend.arange(self.x.shape[1])) & 1) == 1
        favoured = backend.cast((self.midpoint < 0) | ((self.midpoint == 0) & coin), "int8")
        return xp.where(self.x < 0, favoured, self.x)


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
