"""Simulated annealing by sweeps."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.context import Batch, Context
from gpugrasp.errors import InputError, check_integer, check_number
from gpugrasp.search.base import LocalSearch
from gpugrasp.search.sweeps import Schedule, settle, sweep, threshold_table

_LEVELS = 32
_SWEEPS = 32  # for each unit of effort
_SAMPLE_MOVES = 1 << 14  # enough deltas to set the temperatures by


@dataclass(frozen=True, kw_only=True)
class Annealing(LocalSearch):
    """Sweeps over all moves while the temperature falls from `hot` to `cold`, then descends.

    Temperatures are multiples of the mean delta at a local optimum, so the same values suit any
    scale of weights. Solutions from relinking start at `warm` and get fewer sweeps. With None for
    `sweeps`, the search grows from round to round.
    """

    name = "annealing"
    sweeps: int | None = None
    hot: float = 0.33
    warm: float = 0.24
    cold: float = 0.045

    def __post_init__(self) -> None:
        check_integer("sweeps", self.sweeps, 1, 2**48)
        for name in ("hot", "warm", "cold"):
            check_number(name, getattr(self, name), 0, 1e6)
        if self.cold > self.hot:
            raise InputError(f"cold ({self.cold}) must not be above hot ({self.hot})")

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return self._anneal(context, batch, self.hot, 1)

    def _refine(self, context: Context, batch: Batch) -> Batch:
        return self._anneal(context, batch, max(self.cold, min(self.warm, self.hot)), 0.25)

    def _anneal(self, context: Context, batch: Batch, start: float, share: float) -> Batch:
        if "delta scale" not in context.memo:
            batch = settle(context, batch)
            if context.clock.expired():
                return batch
            context.memo["delta scale"] = _delta_scale(context, batch)
        if (self, start) not in context.memo:
            mean, small = context.memo["delta scale"]
            temperatures = np.linspace(start * mean, self.cold * mean, _LEVELS)
            # Where some deltas are far below the mean, cooling goes on until those freeze too.
            if 0 < self.cold * small * 8 < temperatures[-1]:
                tail = np.geomspace(temperatures[-1], self.cold * small * 8, _LEVELS)
                length = min(_LEVELS, round(4 * np.log2(tail[0] / tail[-1])))
                tail = np.geomspace(tail[0], tail[-1], length + 1)[1:]
                temperatures = np.concatenate([temperatures, tail])
            context.memo[self, start] = threshold_table(context.model, temperatures)
        sweeps = max(1, int(share * (self.sweeps or _SWEEPS * context.effort)))
        annealed = sweep(context, batch, Schedule(context.memo[self, start], sweeps))
        # Cut short, a trajectory is still hot, and where it began may be better.
        return context.better(annealed, batch) if context.clock.expired() else annealed


def _delta_scale(context: Context, optima: Batch) -> tuple[float, float]:
    """The mean delta at local optima, and the size of a small one."""
    rows = min(len(optima), 32, max(1, _SAMPLE_MOVES // max(context.model.load_work // 8, 1)))
    deltas = context.backend.get(context.model.state(optima.x[:rows, :]).deltas()).ravel()
    deltas = deltas[deltas != BLOCKED].astype(np.float64)
    if not (deltas > 0).any():
        return 1.0, 1.0
    small, large = np.quantile(deltas[deltas > 0], [0.1, 0.9])
    # A few huge penalties must not set the temperature for everything else.
    return float(np.clip(deltas, 0, 4 * large).mean()), float(small)
