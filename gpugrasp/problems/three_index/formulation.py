"""Two permutations side by side, and the triples that are worth trying."""

from dataclasses import dataclass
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

_PASSES = 6  # over the three axes, to price the indices


@dataclass(frozen=True)
class TwoPermutations(Space):
    """Its n counts the entries of both."""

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


def priced(costs: Ints) -> tuple[Host, Host]:
    """The reduced costs, and prices [3, n] under which all indices have about equally cheap
    triples."""
    top = 8 * largest_ordinary(costs)
    reduced = np.clip(costs, -top, top).astype(np.float64)
    others = ((1, 2), (0, 2), (0, 1))
    prices = np.zeros((3, len(costs)))
    for turn, axes in enumerate(others * (1 + _PASSES)):
        if turn < 3:
            change = reduced.mean(axis=axes, keepdims=True)
        else:
            change = reduced.min(axis=axes[0], keepdims=True).min(axis=axes[1], keepdims=True) / 2
        reduced -= change
        prices[turn % 3] += change.ravel()
    return reduced, prices


class TriplesFormulation(RescoredFormulation):
    """A general move gives an i another j or k, in exchange for its own."""

    kernel = TRIPLES

    def __init__(self, costs: Ints, unit: int | float, backend: Backend) -> None:
        n = len(costs)
        super().__init__(backend, TwoPermutations(2 * n), n, "swap", stride=2)
        self._costs = costs
        self.scale = CostScale(unit)
        reduced, prices = priced(costs)
        reduced = reduced.reshape(n, -1)
        listed = min(tuning.CANDIDATES * n, n * n)
        spread = np.arange(n * n) * 0.6180339887
        keys = reduced + (spread + spread[:n, None] * n) % 1 / 2  # ties must not favour low indices
        best = np.argpartition(keys, listed - 1, axis=1)[:, :listed]
        best = np.take_along_axis(best, np.argsort(np.take_along_axis(keys, best, 1), axis=1), 1)
        ends = np.take_along_axis(reduced, best[:, [0, -1]], axis=1)
        self.offer(
            n=n,
            listed=listed,
            costs=costs,
            first_prices=prices,
            candidates=np.stack(np.divmod(best, n), axis=2).astype(np.int32),
            spread=max(np.ptp(ends, axis=1).mean(), 1),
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
        holder = np.argmax(same_half & (rows == option[:, None]), axis=1)
        changed = rows.copy()
        changed[each, holder] = rows[each, place]
        changed[each, place] = option
        return changed

    def approaching(self, rows: Host, guides: Host) -> Host:
        return np.asarray(guides[:, :, None] == np.arange(self.options))
