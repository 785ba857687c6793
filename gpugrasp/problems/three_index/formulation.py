"""Three-index assignment as the strategies see it, and the tables that its routines are given.

A row holds two permutations: the j of each i, and then the k of each i. Every solution uses each
index once, so taking a price off all the triples of an index changes no ranking of solutions. What
is left of a triple's cost is its reduced cost, and the candidates are those where that is least.
"""

from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.core.formulation import CostScale, Workload
from gpugrasp.core.rescored import RescoredFormulation
from gpugrasp.data.fixed_point import largest_ordinary
from gpugrasp.data.labels import Labels
from gpugrasp.errors import InputError
from gpugrasp.problems.three_index import TRIPLES, tuning
from gpugrasp.spaces.base import Space, checked_indices

_PRICING_PASSES = 6
_OTHER_AXES = ((1, 2), (0, 2), (0, 1))
_GOLDEN = 0.6180339887  # The fractional parts of its multiples are evenly spread.


class TwoPermutations(Space):
    """The space of solutions. Its n counts the entries of both permutations."""

    @property
    def values(self) -> int:
        return self.n // 2

    def check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        both = checked_indices(solution, self.n, self.values, distinct=False)
        for name, half in zip("jk", both.reshape(2, -1), strict=True):
            if (counts := np.bincount(half)).max() > 1:
                raise InputError(f"solution has {name} = {np.argmax(counts)} more than once")
        return both

    def valid(self, rows: Host) -> Host:
        halves = np.sort(rows.reshape(len(rows), 2, -1), axis=2)
        return np.asarray((halves == np.arange(self.values)).all(axis=(1, 2)))


def reduce_costs(costs: Ints) -> tuple[Host, Host]:
    """Returns the reduced costs [i, j * n + k], and the prices [axis, index] that lead to them.

    Each price starts as a mean, and each pass then adds half of the index's least reduced cost. So
    all indices end with about equally cheap triples.
    """
    cap = 8 * largest_ordinary(costs)  # A big-M would swamp the means.
    reduced = np.clip(costs, -cap, cap).astype(np.float64)
    prices = np.zeros((3, len(costs)))
    for turn, axes in enumerate(_OTHER_AXES * (1 + _PRICING_PASSES)):
        if turn < 3:
            change = reduced.mean(axis=axes, keepdims=True)
        else:
            change = reduced.min(axis=axes[0], keepdims=True).min(axis=axes[1], keepdims=True) / 2
        reduced -= change
        prices[turn % 3] += change.ravel()
    return reduced.reshape(len(costs), -1), prices


def _least_in_order(reduced: Host, count: int) -> Ints:
    """Returns each row's `count` least columns. A fixed shuffle breaks ties, to favour no index."""
    n = len(reduced)
    shuffle = np.arange(n * n) * _GOLDEN
    keys = reduced + (shuffle + shuffle[:n, None] * n) % 1 / 2
    least = np.argpartition(keys, count - 1, axis=1)[:, :count]
    return np.take_along_axis(least, np.argsort(np.take_along_axis(keys, least, 1), axis=1), 1)


class TriplesFormulation(RescoredFormulation):
    """The general strategies' move swaps the j, or the k, of two triples."""

    kernel = TRIPLES

    def __init__(self, costs: Ints, unit: int | float, backend: Backend) -> None:
        n = len(costs)
        super().__init__(backend, TwoPermutations(2 * n), n, "swap", stride=2)
        self._costs = costs
        self.scale = CostScale(unit)
        reduced, prices = reduce_costs(costs)
        candidates = _least_in_order(reduced, min(tuning.CANDIDATES_PER_INDEX * n, n * n))
        first_and_last = np.take_along_axis(reduced, candidates[:, [0, -1]], axis=1)
        self.add_arguments(
            n=n,
            costs=costs,
            candidate_count=candidates.shape[1],
            candidates=np.stack(np.divmod(candidates, n), axis=2).astype(np.int32),
            spread=int(max(np.ptp(first_and_last, axis=1).mean(), 1)),
            first_prices=prices,
        )
        self.tunings = tuning.approaches(n)
        self.work = Workload(load=20 * n * n, serial=10_000, delta=n, greedy=n)

    def costs(self, rows: Host) -> Ints:
        n = self.options
        return np.asarray(self._costs[np.arange(n), rows[:, :n], rows[:, n:]].sum(axis=1))

    def first_row(self) -> Host:
        return np.tile(np.arange(self.options, dtype=np.int32), 2)

    def moved(self, rows: Host, place: Ints, option: Ints) -> Host:
        each = np.arange(len(rows))
        same_half = np.arange(self.size) // self.options == (place // self.options)[:, None]
        owner = np.argmax(same_half & (rows == option[:, None]), axis=1)
        changed = rows.copy()
        changed[each, owner] = rows[each, place]
        changed[each, place] = option
        return changed

    def approaching(self, rows: Host, guides: Host) -> Host:
        return np.asarray(guides[:, :, None] == np.arange(self.options))
