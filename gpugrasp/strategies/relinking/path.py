"""Section 4, Algorithm 5: walks between two solutions, and keeps the best point on the way."""

from dataclasses import dataclass, replace

from gpugrasp.backends.arguments import PerRow
from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.choice import best_after, choose_restricted
from gpugrasp.backends.rng import draws, fraction, portion
from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.launching import has_kernel, launch_on, scan_work
from gpugrasp.core.states import State
from gpugrasp.errors import InputError, check_number
from gpugrasp.strategies.steps import BuiltInRelinking, RelinkingStep


@dataclass(frozen=True, kw_only=True)
class PathRelinking(BuiltInRelinking):
    """The parameters that all walks share.

    `truncation` is the share of the path to walk. With `alpha` above 0, each move is drawn from
    a restricted list. `margin` is the share at either end whose points are passed over: the best
    point is mostly an end or next to one, and local search would only return from there.
    """

    truncation: float = 1.0
    alpha: float = 0.0
    margin: float = 0.25

    def __post_init__(self) -> None:
        check_number("truncation", self.truncation, 0, 1)
        check_number("alpha", self.alpha, 0, 1)
        check_number("margin", self.margin, 0, 0.5)
        if self.truncation == 0:
            raise InputError("truncation must be above 0; to walk no path, use relinking 'none'")


@dataclass(frozen=True, kw_only=True)
class Mixed(PathRelinking):
    """The two solutions take turns to step toward each other, and meet in the middle.

    Parameters
    ----------
    truncation
        The share of the path to walk.
    alpha
        Above 0, each move is drawn from the better ones, as for `SemiGreedy`.
    margin
        The share at each end to pass over, as local search would only return to the end.
    """

    name = "mixed"


@dataclass(frozen=True, kw_only=True)
class Forward(PathRelinking):
    """Walks from the worse of the two solutions to the better.

    Parameters
    ----------
    truncation
        The share of the path to walk.
    alpha
        Above 0, each move is drawn from the better ones, as for `SemiGreedy`.
    margin
        The share at each end to pass over, as local search would only return to the end.
    """

    name = "forward"


@dataclass(frozen=True, kw_only=True)
class Backward(PathRelinking):
    """Walks from the better of the two solutions to the worse.

    Parameters
    ----------
    truncation
        The share of the path to walk.
    alpha
        Above 0, each move is drawn from the better ones, as for `SemiGreedy`.
    margin
        The share at each end to pass over, as local search would only return to the end.
    """

    name = "backward"


@dataclass(frozen=True, kw_only=True)
class Both(PathRelinking):
    """Walks in both directions, and keeps the better point.

    Parameters
    ----------
    truncation
        The share of the path to walk.
    alpha
        Above 0, each move is drawn from the better ones, as for `SemiGreedy`.
    margin
        The share at each end to pass over, as local search would only return to the end.
    """

    name = "both"


class PathStep(RelinkingStep[PathRelinking]):
    algorithms = ("Path",)

    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        if isinstance(self.settings, Mixed):
            return self._walk(context, batch, guides)
        if isinstance(self.settings, Both):
            there = self._walk(context, batch, guides)
            return batches.better(context, there, self._walk(context, guides, batch))
        # A forward walk starts from the worse solution, and a backward one from the better.
        ahead = guides.cost <= batch.cost
        ends = (
            batches.where(context, ahead, batch, guides),
            batches.where(context, ahead, guides, batch),
        )
        return self._walk(context, *(ends if isinstance(self.settings, Forward) else ends[::-1]))

    def _walk(self, context: Context, start: Batch, guides: Batch) -> Batch:
        settings = self.settings
        mixed = isinstance(settings, Mixed)
        margin = settings.margin * settings.truncation
        enter = fraction(1 - (2 * margin if mixed else margin))
        leave = fraction(max(1 - settings.truncation, 0 if mixed else margin))
        ends = context.formulation.space.align(context.backend, start.x, guides.x, context.sizes)
        return walk(context, start, ends, mixed, fraction(settings.alpha), enter, leave)


@dataclass(frozen=True, kw_only=True)
class NoRelinking(BuiltInRelinking):
    """Plain GRASP, as in Algorithm 2."""

    name = "none"


class NoRelinkingStep(RelinkingStep[NoRelinking]):
    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        return batch


def walk(
    context: Context, start: Batch, guides: Array, mixed: bool, alpha: int, enter: int, leave: int
) -> Batch:
    """Points count once the ends are within the fraction `enter` of their first distance, and
    the walk stops within `leave`. A walk with no point that counts returns its start."""
    backend, xp, formulation = context.backend, context.xp, context.formulation
    key = context.keys(len(start))
    if has_kernel(context, "Path"):
        work = scan_work(context.formulation, formulation.additions // 4)
        work = replace(work, start=2 * work.start, step=work.step + formulation.size)
        shape = {"mixed": int(mixed), "alpha": alpha, "enter": enter, "leave": leave}
        return launch_on(context, "Path", start, key, work, guides=PerRow(guides), **shape)

    here = formulation.state(start.x, context.clock)
    there = formulation.state(guides, context.clock)
    first = Batch(start.x, here.cost)
    best = Batch(start.x, backend.full((len(start),), BLOCKED))
    gap = length = xp.count_nonzero(here.x != there.x, axis=1)

    active = gap >= 0

    def consider(point: State) -> Batch:
        counts = active & (gap <= portion(length, enter)) & (point.cost < best.cost)
        return batches.where(context, counts, Batch(point.x, point.cost), best)

    best = consider(here)
    best = consider(there)
    for step, randoms in zip(context.steps(), draws(backend, key, 2), strict=False):
        values = xp.where(here.toward(there), here.deltas(), BLOCKED)
        least, move = best_after(backend, values, randoms[:, 0])
        active = (
            active
            & (gap > formulation.moves.stride)
            & (gap > portion(length, leave))
            & (least != BLOCKED)
        )
        if context.finished(step, active):
            break
        if alpha:
            move = choose_restricted(backend, values, alpha, randoms[:, 1])
        here.apply(move, active)
        gap = xp.count_nonzero(here.x != there.x, axis=1)
        best = consider(here)
        if mixed:
            here, there = there, here
    return batches.where(context, best.cost == BLOCKED, first, best)
