"""Max-min diversity, as in kernels/problems/diversity/maxmin.h.

Most swaps leave the least distance as it is, so the cost also counts the pairs that have it.
"""

from typing import TypeAlias

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import draw, portion
from gpugrasp.core.formulation import Workload
from gpugrasp.core.states import State, Weighted
from gpugrasp.problems.diversity import MAX_MIN_32, tuning
from gpugrasp.problems.diversity.subset import DiversityFormulation, SubsetState, members_of

_FAR = constant("problems/diversity/maxmin.h", "kFar")  # on the diagonal

Closest: TypeAlias = tuple[Array, Array]  # the least of some distances, and how many are so small


def _ranks(distances: Host) -> Host:
    """Only the order of distances matters, so ranks are exact for any of them."""
    upper = ~np.tri(len(distances), dtype=bool)
    ranks = np.zeros(distances.shape, np.int32)
    ranks[upper] = np.unique(distances[upper], return_inverse=True)[1]
    return np.asarray(ranks + ranks.T)


class MaxMinFormulation(DiversityFormulation):
    kernel = MAX_MIN_32

    def __init__(self, distances: Host, k: int, backend: Backend, ready: bool = False) -> None:
        """If the distances are `ready`, they are whole, and serve as their own ranks."""
        ranks = distances if ready else _ranks(distances)
        np.fill_diagonal(ranks, _FAR)
        super().__init__(ranks, k, backend)
        refresh = 8 * self.moves.count
        self.work = Workload(
            load=refresh,
            move=refresh,
            delta=4,
            weighted=8 * self.size + 400,
            weighted_threads=1 + self.size // 4,
        )
        self.tunings = (tuning.max_min(self.size, k),)
        self.tenure = tuning.weighted_tenure(self.size, k)
        self.arguments["tenure"] = self.tenure

    def joined(self, values: Array, distances: Array, first: bool) -> Array:
        return -distances if first else self.backend.xp.maximum(values, -distances)

    def state(self, x: Array, clock: Clock) -> State:
        return MaxMinState(self, x)

    def weighted(self, x: Array, clock: Clock) -> Weighted:
        return MaxMinWeighted(self, x)

    def cost_of(self, pairs: Closest) -> Array:
        return pairs[1] - pairs[0] * (self.k**2 // 2)

    def closest(self, distances: Array, counts: Array, axis: int) -> Closest:
        xp = self.backend.xp
        least = xp.min(distances, axis=axis)
        tied = self.backend.cast(distances == xp.expand_dims(least, axis=axis))
        return least, xp.sum(tied * counts, axis=axis)

    def closest_pairs(self, members: Array) -> Closest:
        among = self.backend.cast(self.distances[members[:, :, None], members[:, None, :]])
        least, twice = self.closest(*self.closest(among, 1, axis=2), axis=1)
        return least, twice // 2


class MaxMinState(SubsetState):
    formulation: MaxMinFormulation

    def __init__(self, formulation: MaxMinFormulation, x: Array) -> None:
        super().__init__(formulation, x)
        self.cost = formulation.cost_of(formulation.closest_pairs(self.members))
        self._refresh()

    def _refresh(self) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        rows = formulation.rows(self.members)  # [batch, slot, item]
        least, count = (a[:, None, :] for a in formulation.closest(rows, 1, axis=1))
        tied = rows == least
        second, more = (
            a[:, None, :] for a in formulation.closest(xp.where(tied, _FAR, rows), 1, axis=1)
        )
        # Each item's closest members, without the one in each slot.
        alone = tied & (count == 1)
        near = xp.where(alone, second, least)
        count = xp.where(alone, more, count - backend.cast(tied))

        slots = backend.arange(formulation.k)
        index = (
            backend.rows(self.members)[:, :, None],
            slots[None, :, None],
            self.members[:, None, :],
        )
        others = xp.where(slots[:, None] == slots[None, :], _FAR, near[index])
        rest, twice = (a[:, :, None] for a in formulation.closest(others, count[index], axis=2))
        least = xp.minimum(near, rest)
        count = xp.where(near == least, count, 0) + xp.where(rest == least, twice // 2, 0)
        deltas = formulation.cost_of((least, count)) - self.cost[:, None, None]
        self._deltas = xp.reshape(
            xp.where(self.x[:, None, :] == 1, BLOCKED, deltas), (rows.shape[0], -1)
        )

    def deltas(self, moves: Array | None = None) -> Array:
        return self._deltas if moves is None else self.backend.pick(self._deltas, moves)

    def apply(self, move: Array, active: Array) -> None:
        self.exchange(move, active)
        self._refresh()


class MaxMinWeighted(Weighted):
    """Takes "no pair as close as in the best solution" as constraints, and swaps to mend them:
    out goes the member with the most conflicts, and in comes the item with the fewest."""

    def __init__(self, formulation: MaxMinFormulation, x: Array) -> None:
        self.formulation = formulation
        self.backend = formulation.backend
        self.x = formulation.backend.copy(x)
        self.members = members_of(formulation.backend, x, formulation.k)
        self.until = formulation.backend.full(x.shape, 0)
        self.level = self.broken = self.cost = formulation.backend.full((x.shape[0],), 0)
        self._raise_level(self.broken == 0)

    def _raise_level(self, rows: Array) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        least, count = formulation.closest_pairs(self.members)
        self.level = xp.where(rows, least, self.level)
        self.broken = xp.where(rows, count, self.broken)
        self.cost = xp.where(rows, formulation.cost_of((least, count)), BLOCKED)
        close = formulation.rows(self.members) <= self.level[:, None, None]
        self.conflicts = xp.sum(backend.cast(close), axis=1)

    def _set(self, item: Array, bit: int, until: Array) -> None:
        backend = self.backend
        sign = 2 * bit - 1
        self.broken = self.broken + sign * backend.pick(self.conflicts, item)
        self.conflicts += sign * backend.cast(self.formulation.rows(item) <= self.level[:, None])
        backend.assign(self.x, item, backend.full(item.shape, bit, "int8"))
        backend.assign(self.until, item, until)

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, formulation = self.backend, self.formulation
        randoms = draw(key[:, None], step, backend.arange(4)[None, :])
        late = 2 * formulation.size  # a tabu item is taken only if all are

        values = backend.pick(late * backend.cast(self.until > step) - self.conflicts, self.members)
        slot = best_after(backend, values, randoms[:, 0])[1]
        self._set(
            backend.pick(self.members, slot),
            0,
            step + 1 + portion(2 * formulation.tenure, randoms[:, 2]),
        )
        values = self.conflicts + late * (
            backend.cast(self.until > step) + 2 * backend.cast(self.x)
        )
        item = best_after(backend, values, randoms[:, 1])[1]
        self._set(item, 1, step + 1 + portion(formulation.tenure, randoms[:, 3]))
        backend.assign(self.members, slot, item)

        self.cost = backend.full(slot.shape, BLOCKED)
        if backend.check_every > 1 or backend.xp.any(self.broken == 0):
            self._raise_level(self.broken == 0)
