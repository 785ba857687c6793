"""Max-min diversity, and a tabu search on its conflicts.

Most swaps leave the least distance as it is, so the cost also counts the pairs that have it. Only
the order of distances matters, so they are replaced by their ranks, which is exact.

The search is our own variant of drop-add tabu search (Porumbel, Hao and Glover, 2011). Two items
conflict if they are no further apart than the closest pair of the best solution so far. Each step
drops the member with the most conflicts, and adds the item with the fewest. A solution with no
conflicts is a new best, and raises the threshold. After every step, `conflicts` counts each item's
conflicts with the members, and `violations` counts those among the members.

The kernel twin is kernels/problems/diversity/maxmin.h.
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
from gpugrasp.problems.diversity.subset import DiversityFormulation, Subset, SubsetState

_NO_DISTANCE = constant("problems/diversity/maxmin.h", "kNoDistance")  # The diagonal holds this.

Closest: TypeAlias = tuple[Array, Array]  # These are a least distance, and how many pairs have it.


def _ranks(distances: Host) -> Host:
    upper = ~np.tri(len(distances), dtype=bool)
    ranks = np.zeros(distances.shape, np.int32)
    ranks[upper] = np.unique(distances[upper], return_inverse=True)[1]
    return np.asarray(ranks + ranks.T)


class MaxMinFormulation(DiversityFormulation):
    kernel = MAX_MIN_32

    def __init__(self, distances: Host, k: int, backend: Backend, rounded: bool = False) -> None:
        # Distances that are `rounded` are whole already, and serve as their own ranks.
        ranks = distances if rounded else _ranks(distances)
        np.fill_diagonal(ranks, _NO_DISTANCE)
        super().__init__(ranks, k, backend)
        self.work = Workload(
            load=8 * self.moves.count,
            move=8 * self.moves.count,
            delta=4,
            weighted=8 * self.size + 400,
            weighted_threads=1 + self.size // 4,
        )
        self.tunings = (tuning.max_min(self.size, k),)
        self.tenure = max(1, min(k // 3, self.size - k, tuning.MOST_WEIGHTED_TENURE))
        self.arguments["tenure"] = self.tenure

    def after_adding(self, values: Array, distances: Array, first: bool) -> Array:
        return -distances if first else self.backend.xp.maximum(values, -distances)

    def state(self, x: Array, clock: Clock) -> State:
        return MaxMinState(self, x)

    def weighted(self, x: Array, clock: Clock) -> Weighted:
        return MaxMinWeighted(self, x)

    def cost_of(self, pairs: Closest) -> Array:
        # One rank of distance outweighs any number of pairs.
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
        rows = formulation.row(self.members)  # [batch, slot, item]
        least, count = (a[:, None, :] for a in formulation.closest(rows, 1, axis=1))
        tied = rows == least
        second, more = (
            a[:, None, :]
            for a in formulation.closest(xp.where(tied, _NO_DISTANCE, rows), 1, axis=1)
        )
        # These become each item's closest members, leaving out the member in each slot.
        alone = tied & (count == 1)
        near = xp.where(alone, second, least)
        count = xp.where(alone, more, count - backend.cast(tied))

        # `rest` is the closest pair among the other members, which the new item then joins.
        slots = backend.arange(formulation.k)
        index = (
            backend.rows(self.members)[:, :, None],
            slots[None, :, None],
            self.members[:, None, :],
        )
        others = xp.where(slots[:, None] == slots[None, :], _NO_DISTANCE, near[index])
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


class MaxMinWeighted(Subset, Weighted):
    formulation: MaxMinFormulation

    def __init__(self, formulation: MaxMinFormulation, x: Array) -> None:
        super().__init__(formulation, x)
        self.until = self.backend.full(x.shape, 0)  # Each item is tabu until this step.
        self.threshold = self.backend.full((x.shape[0],), 0)
        self.violations = self.backend.full((x.shape[0],), 0)
        self._raise_threshold()

    def _raise_threshold(self) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        rows = self.violations == 0  # Only these rows have a new best solution.
        least, count = formulation.closest_pairs(self.members)
        self.threshold = xp.where(rows, least, self.threshold)
        self.violations = xp.where(rows, count, self.violations)
        self.cost = xp.where(rows, formulation.cost_of((least, count)), BLOCKED)
        close = formulation.row(self.members) <= self.threshold[:, None, None]
        self.conflicts = xp.sum(backend.cast(close), axis=1)

    def _set(self, item: Array, bit: int, until: Array) -> None:
        backend = self.backend
        sign = 2 * bit - 1
        self.violations = self.violations + sign * backend.pick(self.conflicts, item)
        self.conflicts += sign * backend.cast(self.formulation.row(item) <= self.threshold[:, None])
        backend.assign(self.x, item, backend.full(item.shape, bit, "int8"))
        backend.assign(self.until, item, until)

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, formulation = self.backend, self.formulation
        randoms = draw(key[:, None], step, backend.arange(4)[None, :])
        tabu_penalty = 2 * formulation.size  # A tabu item is chosen only if all are tabu.

        values = backend.pick(
            tabu_penalty * backend.cast(self.until > step) - self.conflicts, self.members
        )
        slot = best_after(backend, values, randoms[:, 0])[1]
        self._set(
            backend.pick(self.members, slot),
            0,
            step + 1 + portion(2 * formulation.tenure, randoms[:, 2]),
        )
        values = self.conflicts + tabu_penalty * (
            backend.cast(self.until > step) + 2 * backend.cast(self.x)
        )
        item = best_after(backend, values, randoms[:, 1])[1]
        self._set(item, 1, step + 1 + portion(formulation.tenure, randoms[:, 3]))
        backend.assign(self.members, slot, item)

        self.cost = backend.full(slot.shape, BLOCKED)
        if backend.check_every > 1 or backend.xp.any(self.violations == 0):
            self._raise_threshold()
