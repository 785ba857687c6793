"""Diversity among so many points that only a core of them gets a table of distances.

After each round, the core is chosen again around the incumbent. It always contains the members of
the known solutions.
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

MOST_POINTS = 6000  # Up to this many points get a whole table.
_LEAST_CORE = 2000
_CORE_PER_MEMBER = 6
_LARGEST_SUM = 2**30  # No distance, and no member's sum of distances, exceeds this.


class Geometry:
    """All the points. A run's formulations share this, and so its unit of distance."""

    def __init__(self, points: Points, k: int, by_sum: bool) -> None:
        self._points = points
        self._embedded = points.embedded()
        self.k = k
        self.by_sum = by_sum
        corners = (f(self._embedded, axis=0, keepdims=True) for f in (np.min, np.max))
        self._unit = (
            (points.between(*corners).item() or 1) * (k + 1 if by_sum else 2) / _LARGEST_SUM
        )

    def table(self, core: Ints) -> Host:
        points = self._embedded[core]
        table = np.rint(self._points.between(points, points) / self._unit).astype(np.int32)
        np.fill_diagonal(table, 0)
        return table

    def core(self, solutions: Sequence[Ints], seed: int) -> Ints:
        """Returns the solutions' members, their best replacements, and some random points."""
        count = len(self._embedded)
        size = max(_LEAST_CORE, _CORE_PER_MEMBER * self.k)
        members, merit, nearest = self._replacement_values(solutions[0] if solutions else None)
        # The regions of the members take turns to add their best points, so that each can improve.
        order = np.lexsort((-merit, nearest))
        ranks = np.arange(count) - np.searchsorted(nearest[order], nearest[order])
        by_region = order[np.argsort(ranks, kind="stable")[: size // 2]]
        best = np.argsort(-merit, kind="stable")[: size // 4]
        drawn = rng.keys(size // 4, seed) % count
        return np.unique(np.concatenate([members, by_region, best, drawn, *solutions]))

    def _replacement_values(self, members: Ints | None) -> tuple[Ints, Host, Ints]:
        """Returns the members, each point's value in place of its nearest one, and that one's slot.

        If no members are given, they are chosen greedily.
        """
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
    geometry: Geometry

    def revised(self, standing: Standing) -> Formulation:
        known = standing.solutions()
        return self.with_choices(self.geometry.core(known, int(known[0].sum()) + standing.stalled))

    def with_core(self, core: Ints) -> Formulation:
        return on_core(self.geometry, core, self.backend)


class _MaxSum(_OnCore, MaxSumFormulation):
    pass


class _MaxMin(_OnCore, MaxMinFormulation):
    pass


def on_core(geometry: Geometry, core: Ints, backend: Backend) -> Formulation:
    kind = _MaxSum if geometry.by_sum else _MaxMin
    formulation = kind(geometry.table(core), geometry.k, backend, rounded=True)
    formulation.geometry = geometry
    formulation.order = core
    return formulation
