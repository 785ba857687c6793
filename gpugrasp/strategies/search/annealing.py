"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983; section 1 of the chapter).

It runs the sweeps of ../sweeps.py at falling temperatures, and ends with a descent. It returns the
last solution and not the best, so unless time runs out the result is a local optimum.

Temperatures are multiples of the mean delta at a local optimum, which is measured once for each
instance. A wide batch is resampled as it cools, in a simple variant of population annealing
(Hukushima and Iba, 2003).
"""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.core.context import Batch, Context, better_rows, take_within
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.tuning import AnnealingTuning
from gpugrasp.data.fixed_point import largest_ordinary
from gpugrasp.errors import InputError
from gpugrasp.strategies.population import is_wide, resampled
from gpugrasp.strategies.scoring import score_moves
from gpugrasp.strategies.steps import BuiltInSearch, integer, number
from gpugrasp.strategies.sweeps import (
    Schedule,
    SweepingStep,
    first_improvement,
    sweep,
    threshold_table,
)

_LEVELS = 32  # The temperature falls linearly over this many levels.
# Where some deltas are far below the mean, geometric cooling follows until those freeze too. It
# ends at `cold` times this multiple of a small delta, and takes some levels for each halving.
_SMALL_MULTIPLE = 8
_LEVELS_PER_HALVING = 4
_MOST_STAGES = 64  # Population annealing resamples between its stages.
_STAGE_SWEEPS = 4  # A stage has at least this many sweeps, as starting one costs about one sweep.
_SAMPLE_MOVES = 1 << 14  # The scale of deltas is measured on a few times this many moves.
_SAMPLE_OPTIMA = 32  # They come from at most this many local optima.
_QUANTILES = (0.1, 0.9)  # These define a small delta and a large one.
_OUTLIER = 4  # In the mean, no delta counts for more than this multiple of a large one.


@dataclass(frozen=True)
class Annealing(BuiltInSearch):
    """Sweeps over all moves while the temperature falls, and then descends.

    Temperatures are multiples of the mean delta at a local optimum, so the same values suit any
    scale of weights. Those left as None are chosen to suit the problem.

    Parameters
    ----------
    sweeps
        The number of passes over all moves. With None, the search grows from round to round.
    hot
        The first temperature.
    warm
        The first temperature for a solution from relinking, which also gets fewer sweeps.
    cold
        The last temperature.
    """

    name = "annealing"
    sweeps: int | None = integer(None, least=1, most=2**48)
    hot: float | None = number(None, least=0, most=1e6)
    warm: float | None = number(None, least=0, most=1e6)
    cold: float | None = number(None, least=0, most=1e6)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cold is not None and self.hot is not None and self.cold > self.hot:
            raise InputError(f"cold ({self.cold}) must not be above hot ({self.hot})")


class AnnealingStep(SweepingStep[Annealing]):
    algorithms = ("Score",)
    refining_share = 0.25

    def refine(self, context: Context, batch: Batch) -> Batch:
        return self.improve(context, batch, refining=True)

    def improve(self, context: Context, batch: Batch, refining: bool = False) -> Batch:
        # The instances of a group all have their scale by now, or none has.
        if context.experiences[int(context.instances[0])].delta_scale is None:
            batch = first_improvement(context, batch)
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
        cool = _population_annealing if is_wide(context, batch) and not refining else sweep
        annealed = cool(context, batch, schedules)
        # A trajectory that was cut short is still hot, so its start may be better.
        return better_rows(context, annealed, batch) if context.clock.expired() else annealed

    def _temperatures(
        self, tuned: AnnealingTuning, mean: float, small: float, refining: bool
    ) -> Host:
        hot, warm, cold = (
            getattr(tuned if getattr(self.settings, name) is None else self.settings, name)
            for name in ("hot", "warm", "cold")
        )
        cold = min(cold, hot)
        levels: Host = mean * np.linspace(
            max(cold, min(warm, hot)) if refining else hot, cold, _LEVELS
        )
        frozen = _SMALL_MULTIPLE * cold * small
        if not 0 < frozen < levels[-1]:
            return levels
        length = min(_LEVELS, round(_LEVELS_PER_HALVING * np.log2(levels[-1] / frozen)))
        return np.concatenate([levels, np.geomspace(levels[-1], frozen, length + 1)[1:]])


def _population_annealing(context: Context, batch: Batch, schedules: list[Schedule]) -> Batch:
    context = context.with_own_random_stream()
    stages = np.clip([each.sweeps // _STAGE_SWEEPS for each in schedules], 1, _MOST_STAGES)
    for stage in context.steps(int(stages.max())):
        if stage:
            batch = resampled(context, batch, stage < stages)
        parts = [each.stage(stage, int(n)) for each, n in zip(schedules, stages, strict=True)]
        batch = sweep(context, batch, parts)
    return batch


def _measure_deltas(context: Context, optima: Batch) -> None:
    """Records the scale of each formulation's deltas, from the first few of its local optima."""
    each = len(optima) // len(context.formulations)

    def rows(formulation: Formulation) -> int:
        return min(
            each, _SAMPLE_OPTIMA, max(1, _SAMPLE_MOVES // max(formulation.work.load // 8, 1))
        )

    def count(formulation: Formulation) -> int:
        return min(
            formulation.moves.count,
            max(64, 4 * _SAMPLE_MOVES // (rows(formulation) * formulation.work.delta)),
        )

    most = max(map(rows, context.formulations))
    _, deltas = score_moves(context, take_within(context, optima, np.arange(most)).x, count)
    tables = context.backend.get(deltas).reshape(len(context.formulations), most, -1)
    for (formulation, experience), table in zip(context.with_experience(), tables, strict=True):
        experience.delta_scale = _mean_and_small_delta(
            formulation, table[: rows(formulation)].ravel()
        )


def _mean_and_small_delta(formulation: Formulation, deltas: Host) -> tuple[float, float]:
    deltas = deltas[np.abs(deltas) < formulation.infeasible_from].astype(np.float64)
    if not (deltas > 0).any():
        return 1.0, 1.0
    # No useful temperature accepts a move that pays a big-M penalty.
    deltas = deltas[deltas <= largest_ordinary(deltas[deltas > 0])]
    small, large = np.quantile(deltas[deltas > 0], _QUANTILES)
    return float(np.clip(deltas, 0, _OUTLIER * large).mean()), float(small)
