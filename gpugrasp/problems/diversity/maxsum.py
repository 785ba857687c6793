"""Max-sum diversity. The cost is minus the sum of the distances between the members.

A state keeps each item's sum of distances to the members, so a swap's delta takes three reads. No
distance is negative, and the diagonal is 0. The kernel twin is kernels/problems/diversity/maxsum.h.
"""

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, LIMIT, Array, Backend, Host
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Workload
from gpugrasp.core.states import State
from gpugrasp.data.fixed_point import FixedPoint, to_integers
from gpugrasp.data.matrices import largest
from gpugrasp.errors import InputError
from gpugrasp.problems.diversity import MAX_SUM_32, MAX_SUM_64, tuning
from gpugrasp.problems.diversity.subset import DiversityFormulation, SubsetState


class MaxSumFormulation(DiversityFormulation):
    def __init__(self, distances: Host, k: int, backend: Backend, rounded: bool = False) -> None:
        # Distances that are `rounded` are whole already. Their real unit marks costs as inexact.
        values, fixed = distances.ravel(), FixedPoint(1.0)
        if not rounded:
            values, fixed = to_integers(values, "distances", float(largest(distances)) * k / 2**29)
        # All solutions have equally many pairs, so an offset on all distances shifts them alike.
        offset = -int(values.min())
        self.scale = CostScale(-fixed.unit, offset * (k * (k - 1) // 2))
        largest_sum = (int(values.max()) + offset) * (k + 1)
        if largest_sum * k >= 4 * LIMIT and offset:
            raise InputError("sums of the distances could overflow 64 bits; scale them down")
        dtype = "int32" if largest_sum < 2**31 - 1 else "int64"
        self.kernel = MAX_SUM_32 if dtype == "int32" else MAX_SUM_64
        shifted = values.reshape(distances.shape).astype(dtype) + offset
        np.fill_diagonal(shifted, 0)
        super().__init__(shifted, k, backend, dtype)
        self.work = Workload(load=self.moves.count, move=2 * self.size)
        self.tunings = tuning.max_sum(self.size, k)

    def after_adding(self, values: Array, distances: Array, first: bool) -> Array:
        return values - distances

    def state(self, x: Array, clock: Clock) -> State:
        return MaxSumState(self, x)


class MaxSumState(SubsetState):
    def __init__(self, formulation: MaxSumFormulation, x: Array) -> None:
        super().__init__(formulation, x)
        xp = self.backend.xp
        self.sums = xp.sum(formulation.row(self.members), axis=1)  # [batch, n]
        self.cost = -(xp.sum(self.backend.pick(self.sums, self.members), axis=1) // 2)

    def deltas(self, moves: Array | None = None) -> Array:
        backend, xp, pick = self.backend, self.backend.xp, self.backend.pick
        if moves is None:
            change = pick(self.sums, self.members)[:, :, None] - self.sums[:, None, :]
            change = xp.where(
                self.x[:, None, :] == 1, BLOCKED, change + self.formulation.row(self.members)
            )
            return xp.reshape(change, (self.x.shape[0], -1))
        out, item = self.swapped(moves)
        change = (
            pick(self.sums, out)
            - pick(self.sums, item)
            + backend.cast(self.formulation.distances[out, item])
        )
        return xp.where(pick(self.x, item) == 1, BLOCKED, change)

    def apply(self, move: Array, active: Array) -> None:
        out, item = self.exchange(move, active)
        self.sums += self.formulation.row(item) - self.formulation.row(out)
