"""Max-sum diversity, with the sum negated, as in kernels/problems/diversity/maxsum.h."""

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
    def __init__(self, distances: Host, k: int, backend: Backend, ready: bool = False) -> None:
        """If the distances are `ready`, they are whole already, but only by rounding."""
        values, fixed = distances.ravel(), FixedPoint(1)
        if not ready:
            values, fixed = to_integers(values, "distances", float(largest(distances)) * k / 2**29)
        # Every solution has as many pairs, so lifting all distances changes nothing but the sum.
        lift = -int(values.min())
        if not ready:
            self.scale = CostScale(-fixed.unit, lift * (k * (k - 1) // 2))
        reach = (int(values.max()) + lift) * (k + 1)
        if reach * k >= 4 * LIMIT and lift:
            raise InputError("sums of the distances could overflow 64 bits; scale them down")
        dtype = "int32" if reach < 2**31 - 1 else "int64"
        self.kernel = MAX_SUM_32 if dtype == "int32" else MAX_SUM_64
        lifted = values.reshape(distances.shape).astype(dtype) + lift
        np.fill_diagonal(lifted, 0)
        super().__init__(lifted, k, backend, dtype)
        self.work = Workload(load=self.moves.count, move=2 * self.size)
        self.tunings = tuning.max_sum(self.size, k)

    def joined(self, values: Array, distances: Array, first: bool) -> Array:
        return values - distances

    def state(self, x: Array, clock: Clock) -> State:
        return MaxSumState(self, x)


class MaxSumState(SubsetState):
    def __init__(self, formulation: MaxSumFormulation, x: Array) -> None:
        super().__init__(formulation, x)
        self.sums = self.backend.xp.sum(
            formulation.rows(self.members), axis=1
        )  # of distances to the members
        self.cost = -(self.backend.xp.sum(self.backend.pick(self.sums, self.members), axis=1) // 2)

    def deltas(self, moves: Array | None = None) -> Array:
        backend, xp, pick = self.backend, self.backend.xp, self.backend.pick
        if moves is None:
            change = pick(self.sums, self.members)[:, :, None] - self.sums[:, None, :]
            change = xp.where(
                self.x[:, None, :] == 1, BLOCKED, change + self.formulation.rows(self.members)
            )
            return xp.reshape(change, (self.x.shape[0], -1))
        out, item = self.ends(moves)
        change = (
            pick(self.sums, out)
            - pick(self.sums, item)
            + backend.cast(self.formulation.distances[out, item])
        )
        return xp.where(pick(self.x, item) == 1, BLOCKED, change)

    def apply(self, move: Array, active: Array) -> None:
        out, item = self.exchange(move, active)
        self.sums += self.formulation.rows(item) - self.formulation.rows(out)
