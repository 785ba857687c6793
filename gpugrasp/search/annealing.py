"""Simulated annealing by sweeps."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.context import Batch, Context
from gpugrasp.errors import InputError, check_integer, check_number
from gpugrasp.problems.fixed_point import ordinary_top
from gpugrasp.problems.protocol import Model
from gpugrasp.search.base import LocalSearch
from gpugrasp.search.score import score_moves
from gpugrasp.search.sweeps import Schedule, settle, sweep, sweep_kernel, threshold_table

SCALE = "delta scale"  # in a model's memo; a checkpoint keeps it
_LEVELS = 32
_SAMPLE_MOVES = 1 << 14  # enough deltas to set the temperatures by


@dataclass(frozen=True, kw_only=True)
class Annealing(LocalSearch):
    """Sweeps over all moves while the temperature falls from `hot` to `cold`, then descends.

    Temperatures are multiples of the mean delta at a local optimum, so the same values suit any
    scale of weights. Solutions from relinking start at `warm` and get fewer sweeps. With None for
    `sweeps`, the search grows from round to round; the default temperatures suit the problem.
    """

    name = "annealing"
    _refining_share = 0.25
    sweeps: int | None = None
    hot: float | None = None
    warm: float | None = None
    cold: float | None = None

    def __post_init__(self) -> None:
        check_integer("sweeps", self.sweeps, 1, 2**48)
        for name in ("hot", "warm", "cold"):
            check_number(name, getattr(self, name), 0, 1e6)
        if self.cold is not None and self.hot is not None and self.cold > self.hot:
            raise InputError(f"cold ({self.cold}) must not be above hot ({self.hot})")

    def _kernels(self, model: Model) -> tuple[str, ...]:
        return sweep_kernel(model), "Score"

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return self._anneal(context, batch, refining=False)

    def _refine(self, context: Context, batch: Batch) -> Batch:
        return self._anneal(context, batch, refining=True)

    def _anneal(self, context: Context, batch: Batch, refining: bool) -> Batch:
        if SCALE not in context.models[0].memo:
            batch = settle(context, batch)
            if context.clock.expired():
                return batch
            _measure_deltas(context, batch)
        schedules = []
        for model in context.models:
            if (self, refining) not in model.memo:
                model.memo[self, refining] = threshold_table(model, self._levels(model, refining))
            sweeps = self.sweeps or model.sweeps * context.effort(model)
            sweeps *= self._refining_share if refining else 1
            schedules.append(Schedule(model.memo[self, refining], max(1, int(sweeps))))
        annealed = sweep(context, batch, schedules)
        # Cut short, a trajectory is still hot, and where it began may be better.
        return context.better(annealed, batch) if context.clock.expired() else annealed

    def _levels(self, model: Model, refining: bool) -> Host:
        given = zip((self.hot, self.warm, self.cold), model.temperatures, strict=True)
        hot, warm, cold = (default if value is None else value for value, default in given)
        mean, small = model.memo[SCALE]
        cold = min(cold, hot)
        levels: Host = mean * np.linspace(
            max(cold, min(warm, hot)) if refining else hot, cold, _LEVELS
        )
        # Where some deltas are far below the mean, cooling goes on until those freeze too.
        frozen = 8 * cold * small
        if not 0 < frozen < levels[-1]:
            return levels
        length = min(_LEVELS, round(4 * np.log2(levels[-1] / frozen)))
        return np.concatenate([levels, np.geomspace(levels[-1], frozen, length + 1)[1:]])


def _measure_deltas(context: Context, optima: Batch) -> None:
    """Notes the scale of each model's deltas, from the first few of its local optima."""
    each = len(optima) // len(context.models)

    def rows(model: Model) -> int:
        return min(each, 32, max(1, _SAMPLE_MOVES // max(model.load_work // 8, 1)))

    def count(model: Model) -> int:
        return min(model.moves, max(64, 4 * _SAMPLE_MOVES // (rows(model) * model.delta_work)))

    most = max(map(rows, context.models))
    chosen = np.arange(most) + each * np.arange(len(context.models))[:, None]
    _, deltas = score_moves(context, context.take(optima, chosen.ravel()).x, count)
    tables = context.backend.get(deltas).reshape(len(context.models), most, -1)
    for model, table in zip(context.models, tables, strict=True):
        model.memo[SCALE] = _delta_scale(model, table[: rows(model)].ravel())


def _delta_scale(model: Model, deltas: Host) -> tuple[float, float]:
    """The mean delta at local optima, and the size of a small one."""
    deltas = deltas[np.abs(deltas) < model.bar].astype(np.float64)
    if not (deltas > 0).any():
        return 1.0, 1.0
    deltas = deltas[deltas <= ordinary_top(deltas[deltas > 0])]  # no temperature lifts a big-M
    small, large = np.quantile(deltas[deltas > 0], [0.1, 0.9])
    # A few huge penalties must not set the temperature for everything else.
    return float(np.clip(deltas, 0, 4 * large).mean()), float(small)
