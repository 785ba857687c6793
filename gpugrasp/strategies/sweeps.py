"""Sweeps, which try each move in turn and accept it if its delta is at most a threshold.

With a threshold of -1, this is first-improving local search (section 1 of the chapter). With
exponentially distributed thresholds, it is the Metropolis rule of simulated annealing.

Where a formulation has `Lanes`, the moves of a colour class do not interact, so deciding them
together gives the same result as deciding them in turn. A threshold depends only on the key, the
sweep and the move. The twins are sweeps.h and lanes.h in kernels/strategies/search/.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from gpugrasp.backends.arguments import per_instance
from gpugrasp.backends.arrays import Array, Backend, Host
from gpugrasp.backends.launcher import GROUP, Work
from gpugrasp.backends.rng import draw, mix, spread
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import has_kernel, launch_on
from gpugrasp.core.moves import Lanes
from gpugrasp.strategies.steps import S, SearchStep

_NEVER = 1 << 60
_TABLE_BITS = (
    8,
    12,
)  # The base-2 logarithm of the number of thresholds in a level is in this range.
_WINDOW_ELEMENTS = 256  # A step of the array code evaluates moves that read about so many elements.
_STEP_ELEMENTS = 1 << 22  # A step of the kernel ends once it has read about this many.


@dataclass(frozen=True)
class Schedule:
    """The thresholds of a run of sweeps.

    Attributes
    ----------
    table
        The thresholds as [levels + 1, 2^bits + GROUP], from hot to cold. The last row is all -1.
    sweeps
        The number of sweeps, which are spread evenly over the levels. After them, a descent with
        the last row runs until nothing moves.
    begin, end
        The range of sweeps to do now. The default end is never reached, which lets the descent run.
    linear
        The linear costs that lanes use in place of the formulation's own, if any.
    """

    table: Array
    sweeps: int
    begin: int = 0
    end: int = _NEVER
    linear: Array = None

    @property
    def levels(self) -> int:
        return int(self.table.shape[0]) - 1

    @property
    def bits(self) -> int:
        return (int(self.table.shape[1]) - GROUP).bit_length() - 1

    @property
    def arguments(self) -> dict[str, Any]:
        return {
            "table": self.table,
            "levels": self.levels,
            "bits": self.bits,
            "sweeps": self.sweeps,
            "begin": self.begin,
            "end": self.end,
        }

    @property
    def length(self) -> int:
        """The number of sweeps to expect, with a few for the descent."""
        return min(self.end, self.sweeps + 4) - self.begin

    def stage(self, number: int, stages: int) -> "Schedule":
        """Returns one of this many equal parts. The last descends, and later ones are empty."""
        if number >= stages:
            return replace(self, end=0)
        end = self.sweeps * (number + 1) // stages if number + 1 < stages else _NEVER
        return replace(self, begin=self.sweeps * number // stages, end=end)

    def indices(self, context: Context) -> Iterator[int]:
        return (self.begin + step for step in context.steps(self.end - self.begin))

    def thresholds(self, backend: Backend, key: Array, index: int) -> Callable[[slice], Array]:
        """Returns a function that gives a sweep's thresholds for some moves, as [moves, batch].

        The trajectories of a group share a random offset into the table, and read consecutive
        entries. That makes one vector load in a kernel.
        """
        level = index * self.levels // self.sweeps if index < self.sweeps else self.levels
        row = self.table[level, :]
        salts = draw(key[::GROUP], index, 0)[None, :]
        lanes = backend.arange(GROUP)

        def of(moves: slice) -> Array:
            move = moves.start + backend.arange(moves.stop - moves.start)
            entries = spread(salts, move[:, None], self.bits)[:, :, None] + lanes
            taken = backend.xp.reshape(backend.take(row, entries), (move.shape[0], -1))
            return taken[:, : key.shape[0]]

        return of


@functools.cache
def _exponentials(bits: int) -> Host:
    """Returns shuffled quantiles of the exponential distribution, with the first few repeated."""
    count = 1 << bits
    shuffled = -np.log((np.argsort(mix(np.arange(count) + count)) + 0.5) / count)
    return np.concatenate([shuffled, shuffled[:GROUP]])


def threshold_table(formulation: Formulation, temperatures: Host) -> Array:
    """Row k accepts a delta d > 0 with probability exp(-d / temperatures[k])."""
    return _table(formulation, temperatures[:, None] * _exponentials(_bits(formulation)))


def noise_table(formulation: Formulation, spread: float) -> Array:
    """Its one level accepts a delta that is below 0 once logistic noise is added."""
    logistic = np.log(np.expm1(_exponentials(_bits(formulation))))
    return _table(formulation, np.floor(max(spread, 1e-9) * logistic)[None, :])


def _bits(formulation: Formulation) -> int:
    return min(_TABLE_BITS[1], max(_TABLE_BITS[0], (4 * formulation.moves.count).bit_length()))


def _table(formulation: Formulation, levels: Host) -> Array:
    lanes = formulation.moves.lanes
    dtype = lanes.threshold_dtype if lanes else formulation.moves.delta_dtype
    table = np.full((len(levels) + 1, levels.shape[1]), -1, dtype)
    top = min(np.iinfo(dtype).max - 1, 2**60)
    table[:-1] = levels.clip(-top, top)
    return formulation.backend.put(table)


def first_improvement(context: Context, batch: Batch) -> Batch:
    """Applies each improving move as it is met, until a whole sweep finds none."""
    schedules = []
    for formulation, experience in context.with_experience():
        if "descent" not in experience.thresholds:
            experience.thresholds["descent"] = _table(formulation, np.empty((0, 2 + GROUP)))
        schedules.append(Schedule(experience.thresholds["descent"], 0))
    return sweep(context, batch, schedules)


def sweep_kernel(formulation: Formulation) -> str:
    return formulation.moves.lanes.kernel if formulation.moves.lanes else "Sweeps"


class SweepingStep(SearchStep[S]):
    def kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return sweep_kernel(formulation), *self.algorithms

    def threads(self, formulation: Formulation) -> int:
        return formulation.work.sweeping_threads

    def lanes(self, formulation: Formulation) -> bool:
        return formulation.moves.lanes is not None


def sweep(context: Context, batch: Batch, schedules: list[Schedule]) -> Batch:
    """Runs the sweeps of a schedule for each instance, and returns the last solutions visited."""
    formulation = context.formulation
    key = context.keys(len(batch))
    schedule = max(schedules, key=lambda each: each.length)
    arguments = per_instance([each.arguments for each in schedules])
    if lanes := formulation.moves.lanes:
        if not has_kernel(context, lanes.kernel):
            return _sweep_lanes(context, lanes, batch, key, schedule)
        every = (cast(Lanes, each.moves.lanes) for each in context.formulations)
        own = [
            each.arguments | {"linear": each.linear if given.linear is None else given.linear}
            for each, given in zip(every, schedules, strict=True)
        ]
        step, threads = lanes.sweep_work, formulation.work.sweeping_threads
        work = Work(8 * step, step, schedule.length, threads, lanes.arguments["colours"])
        return launch_on(context, lanes.kernel, batch, key, work, **arguments, **per_instance(own))
    if has_kernel(context, "Sweeps"):
        # The estimate assumes steps of 64 moves, and 6 elements for each move's threshold.
        steps = schedule.length * max(formulation.moves.count // 64, 4)
        step = 64 * (6 + formulation.work.delta) + formulation.work.move
        work = Work(formulation.work.load, step, steps, formulation.work.sweeping_threads)
        span = max(_STEP_ELEMENTS // (6 + formulation.work.delta), 64)
        return launch_on(context, "Sweeps", batch, key, work, span=span, **arguments)
    return _sweep_rows(context, batch, key, schedule)


def _sweep_rows(context: Context, batch: Batch, key: Array, schedule: Schedule) -> Batch:
    """Each step evaluates a window of moves in each row, and applies the first accepted one."""
    backend, xp, formulation = context.backend, context.xp, context.formulation
    state = formulation.state(batch.x, context.clock)
    moves = formulation.moves
    order = backend.arange(moves.count) if moves.order is None else backend.put(moves.order)
    window = backend.arange(min(moves.count, max(4, _WINDOW_ELEMENTS // formulation.work.delta)))[
        None, :
    ]
    for index in schedule.indices(context):
        thresholds = schedule.thresholds(backend, key, index)(slice(0, moves.count)).T
        position = backend.full((len(batch),), 0)
        moved = position > 0
        for step in context.steps():
            if context.finished(step, position < moves.count):
                break
            ahead = position[:, None] + window
            places = backend.clip(ahead, high=moves.count - 1)
            limits = backend.cast(backend.pick(thresholds, places))
            accepted = (state.deltas(backend.take(order, places)) <= limits) & (ahead < moves.count)
            active = xp.any(accepted, axis=1)
            place = backend.pick(places, xp.argmax(backend.cast(accepted, "int8"), axis=1))
            if backend.check_every > 1 or xp.any(active):  # Only a device is slow to answer.
                state.apply(backend.take(order, place), active)
            position = xp.where(active, place + 1, position + window.shape[1])
            moved = moved | active
        if index >= schedule.sweeps and not xp.any(moved):
            break
    return Batch(state.x, state.cost)


def _sweep_lanes(
    context: Context, lanes: Lanes, batch: Batch, key: Array, schedule: Schedule
) -> Batch:
    backend, xp, formulation = context.backend, context.xp, context.formulation
    bits = backend.cast(batch.x.T, formulation.moves.delta_dtype)  # The shape is [size, batch].
    linear = lanes.linear if schedule.linear is None else schedule.linear
    for index in schedule.indices(context):
        thresholds = schedule.thresholds(backend, key, index)
        moved = backend.full((), 0, "bool")
        for _, (run, field) in zip(context.steps(), lanes.fields(bits, linear), strict=False):
            accepted = field * (1 - 2 * bits[run, :]) <= thresholds(run)
            bits[run, :] = bits[run, :] ^ backend.cast(accepted, "int8")
            if index >= schedule.sweeps:
                moved = moved | xp.any(accepted)
        if index >= schedule.sweeps and not moved:
            break
    state = formulation.state(backend.cast(bits.T, formulation.space.dtype), context.clock)
    return Batch(state.x, state.cost)
