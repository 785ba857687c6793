"""Diversity among so many points that only a core of them gets a table of distances.

After each round, the core is chosen anew around the best solution.
"""

from collections.abc import Sequence

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.revision import CoreFormulation, Standing
from gpugrasp.data.distances import Points
from gpugrasp.problems.diversity.maxmin import MaxMinFormulation
from gpugrasp.problems.diversity.maxsum import MaxSumFormulation
from gpugrasp.problems.diversity.subset import DiversityFormulation

MOST_POINTS = 6000  # that get a whole table
_LEAST_CORE = 2000
_CORE_PER_MEMBER = 6
_TOP = 2**30  # of a distance, or of a member's sum of them


class Cloud:
    """All the points. The models of one run share it, and so share a unit of distance."""

    def __init__(self, points: Points, k: int, by_sum: bool) -> None:
        self._points = points
        self._embedded = embedded = points.embedded()
        self.k = k
        self.by_sum = by_sum
        corners = (f(embedded, axis=0, keepdims=True) for f in (np.min, np.max))
        self._unit = (points.between(*corners).item() or 1) * (k + 1 if by_sum else 2) / _TOP

    def table(self, core: Ints) -> Host:
        own = self._embedded[core]
        table = np.rint(self._points.between(own, own) / self._unit).astype(np.int32)
        np.fill_diagonal(table, 0)
        return table

    def core(self, solutions: Sequence[Ints], salt: int) -> Ints:
        """Their members, the points that would best take a member's place, and some at random."""
        count = len(self._embedded)
        size = max(_LEAST_CORE, _CORE_PER_MEMBER * self.k)
        members, merit, nearest = self._standing(solutions[0] if solutions else None)
        # Each member's region offers its best points first, so that every member can improve.
        order = np.lexsort((-merit, nearest))
        ranks = np.arange(count) - np.searchsorted(nearest[order], nearest[order])
        offered = order[np.argsort(ranks, kind="stable")[: size // 2]]
        best = np.argsort(-merit, kind="stable")[: size // 4]
        drawn = rng.keys(size // 4, salt) % count
        return np.unique(np.concatenate([members, offered, best, drawn, *solutions]))

    def _standing(self, members: Ints | None) -> tuple[Ints, Host, Ints]:
        """The members, which are chosen greedily if none are given; what each point would be worth
        in the place of its nearest member; and which member that is."""
        count = len(self._embedded)
        sums, nearest = np.zeros(count), np.zeros(count, np.int64)
        first, second = np.full((2, count), np.inf)
        chosen: list[int] = []
        for slot in range(self.k):
            greedy = (sums if self.by_sum else first).copy()
            greedy[chosen] = -1
            chosen.append(int(greedy.argmax() if members is None else members[slot]))
            distances = self._points.between(self._embedded[chosen[-1:]], self._embedded)[0]
            sums += distances
            nearest[distances < first] = slot
            np.minimum(second, np.maximum(first, distances), out=second)
            np.minimum(first, distances, out=first)
        return np.array(chosen), sums - first if self.by_sum else second, nearest


class _OnCore(DiversityFormulation, CoreFormulation):
    _cloud: Cloud

    def revised(self, standing: Standing) -> Formulation:
        known = standing.solutions()
        return self.with_choices(self._cloud.core(known, int(known[0].sum()) + standing.stalled))

    def with_core(self, core: Ints) -> Formulation:
        return on_core(self._cloud, self.backend, core)


class _MaxSum(_OnCore, MaxSumFormulation):
    pass


class _MaxMin(_OnCore, MaxMinFormulation):
    pass


def on_core(cloud: Cloud, backend: Backend, core: Ints | None = None) -> Formulation:
    core = cloud.core([], 0) if core is None else core
    formulation = (_MaxSum if cloud.by_sum else _MaxMin)(
        cloud.table(core), cloud.k, backend, ready=True
    )
    formulation._cloud = cloud
    formulation.order = core
    return formulation
