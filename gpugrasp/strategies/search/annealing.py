"""Simulated annealing by sweeps."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.tuning import AnnealingTuning
from gpugrasp.data.fixed_point import largest_ordinary
from gpugrasp.errors import InputError, check_integer, check_number
from gpugrasp.strategies.population import is_wide, resampled
from gpugrasp.strategies.scoring import score_moves
from gpugrasp.strategies.steps import BuiltInSearch
from gpugrasp.strategies.sweeps import (
    Schedule,
    SweepingStep,
    settle,
    sweep,
    threshold_table,
)

_LEVELS = 32
_MOST_STAGES = 64
_STAGE_SWEEPS = 4  # at least, as beginning a stage costs about as much as a sweep
_SAMPLE_MOVES = 1 << 14  # enough deltas to set the temperatures by


@dataclass(frozen=True)
class Annealing(BuiltInSearch):
    """Sweeps over all moves while the temperature falls, and then descends.

    Temperatures are multiples of the mean delta at a local optimum, so the same values suit any
    scale of weights. Those left as None are chosen to suit the problem.

    Parameters
    ----------
    sweeps
        How many passes over all moves. With None, the search grows from round to round.
    hot
        The first temperature.
    warm
        The first temperature for a solution from relinking, which also gets fewer sweeps.
    cold
        The last temperature.
    """

    name = "annealing"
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


class AnnealingStep(SweepingStep[Annealing]):
    algorithms = ("Score",)
    refining_share = 0.25

    def improve(self, context: Context, batch: Batch) -> Batch:
        return self._anneal(context, batch, refining=False)

    def refine(self, context: Context, batch: Batch) -> Batch:
        return self._anneal(context, batch, refining=True)

    def _anneal(self, context: Context, batch: Batch, refining: bool) -> Batch:
        # The instances of a group all have their scale by now, or none has.
        if context.experiences[int(context.instances[0])].delta_scale is None:
            batch = settle(context, batch)
            if context.clock.expired():
                return batch
            _measure_deltas(context, batch)
        schedules = []
        for formulation, experience in context.with_experience():
            tuned, tables = context.tuning(formulation).annealing, experience.thresholds
            if (key := (self, refining, tuned)) not in tables:
                assert experience.delta_scale is not None
                temperatures = self._temperatures(tuned, *experience.delta_scale, refining)
                tables[key] = threshold_table(formulation, temperatures)
            sweeps = self.settings.sweeps or tuned.sweeps * context.effort(formulation)
            sweeps *= self.refining_share if refining else 1
            schedules.append(Schedule(tables[key], max(1, int(sweeps))))
        cool = _as_population if is_wide(context, batch) and not refining else sweep
        annealed = cool(context, batch, schedules)
        # Cut short, a trajectory is still hot, and where it began may be better.
        return batches.better(context, annealed, batch) if context.clock.expired() else annealed

    def _temperatures(
        self, tuned: AnnealingTuning, mean: float, small: float, refining: bool
    ) -> Host:
        hot = tuned.hot if self.settings.hot is None else self.settings.hot
        warm = tuned.warm if self.settings.warm is None else self.settings.warm
        cold = tuned.cold if self.settings.cold is None else self.settings.cold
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


def _as_population(context: Context, batch: Batch, schedules: list[Schedule]) -> Batch:
    """Population annealing: between stages, the better trajectories replace the worse."""
    context = context.with_own_random_stream()
    stages = np.clip([each.sweeps // _STAGE_SWEEPS for each in schedules], 1, _MOST_STAGES)
    for stage in context.steps(int(stages.max())):
        if stage:
            batch = resampled(context, batch, stage < stages)
        parts = [each.stage(stage, int(n)) for each, n in zip(schedules, stages, strict=True)]
        batch = sweep(context, batch, parts)
    return batch


def _measure_deltas(context: Context, optima: Batch) -> None:
    """Notes the scale of each formulation's deltas, from the first few of its local optima."""
    each = len(optima) // len(context.formulations)

    def rows(formulation: Formulation) -> int:
        return min(each, 32, max(1, _SAMPLE_MOVES // max(formulation.work.load // 8, 1)))

    def count(formulation: Formulation) -> int:
        return min(
            formulation.moves.count,
            max(64, 4 * _SAMPLE_MOVES // (rows(formulation) * formulation.work.delta)),
        )

    most = max(map(rows, context.formulations))
    chosen = np.arange(most) + each * np.arange(len(context.formulations))[:, None]
    _, deltas = score_moves(context, batches.take(context, optima, chosen.ravel()).x, count)
    tables = context.backend.get(deltas).reshape(len(context.formulations), most, -1)
    for (formulation, experience), table in zip(context.with_experience(), tables, strict=True):
        experience.delta_scale = _delta_scale(formulation, table[: rows(formulation)].ravel())


def _delta_scale(formulation: Formulation, deltas: Host) -> tuple[float, float]:
    """The mean delta at local optima, and the size of a small one."""
    deltas = deltas[np.abs(deltas) < formulation.infeasible_from].astype(np.float64)
    if not (deltas > 0).any():
        return 1.0, 1.0
    deltas = deltas[deltas <= largest_ordinary(deltas[deltas > 0])]  # no temperature lifts a big-M
    small, large = np.quantile(deltas[deltas > 0], [0.1, 0.9])
    # A few huge penalties must not set the temperature for everything else.
    return float(np.clip(deltas, 0, 4 * large).mean()), float(small)
