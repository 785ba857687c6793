"""Path-relinking (Glover, 1996), as in section 4 and Algorithm 5 of the chapter.

A walk applies the best of the moves that lead toward the guide, and returns the best solution on
the way. In mixed relinking (Ribeiro and Rosseti, 2002), the two ends change roles after each move.
A walk stops when one more move would join its ends, or when no move leads toward the guide.

Passing over the points near the ends is our own addition. The best point of a path is usually an
end or next to one, and a local search from there would only return to that end.
"""

from dataclasses import dataclass, replace

from gpugrasp.backends.arguments import PerRow
from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.backends.choice import best_after, choose_restricted
from gpugrasp.backends.rng import draws, fraction, portion
from gpugrasp.core.context import Batch, Context, better_rows, rows_where
from gpugrasp.core.launching import has_kernel, launch_on, scan_work
from gpugrasp.core.states import State
from gpugrasp.errors import InputError
from gpugrasp.strategies.steps import BuiltInRelinking, RelinkingStep, number


@dataclass(frozen=True, kw_only=True)
class PathRelinking(BuiltInRelinking):
    """The parameters that all walks share. Each subclass documents them."""

    truncation: float = number(1.0, least=0, most=1)
    alpha: float = number(0.0, least=0, most=1)
    margin: float = number(0.25, least=0, most=0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.truncation == 0:
            raise InputError("truncation must be above 0; to walk no path, use relinking 'none'")


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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


@dataclass(frozen=True)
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
            return better_rows(context, there, self._walk(context, guides, batch))
        guide_is_better = guides.cost <= batch.cost
        worse = rows_where(context, guide_is_better, batch, guides)
        better = rows_where(context, guide_is_better, guides, batch)
        ends = (worse, better) if isinstance(self.settings, Forward) else (better, worse)
        return self._walk(context, *ends)

    def _walk(self, context: Context, start: Batch, guides: Batch) -> Batch:
        """Returns the best point that counts, or the start if none does."""
        backend, xp, formulation = context.backend, context.xp, context.formulation
        mixed = isinstance(self.settings, Mixed)
        alpha = fraction(self.settings.alpha)
        margin = self.settings.margin * self.settings.truncation
        # Points count once the ends are within one fraction of their first distance, and the walk
        # stops within another.
        count_within = fraction(1 - (2 * margin if mixed else margin))
        stop_within = fraction(max(1 - self.settings.truncation, 0 if mixed else margin))
        aligned = formulation.space.align(backend, start.x, guides.x, context.sizes)
        key = context.keys(len(start))
        if has_kernel(context, "Path"):
            work = scan_work(formulation, formulation.additions // 4)
            work = replace(work, start=2 * work.start, step=work.step + formulation.size)
            arguments = {
                "guides": PerRow(aligned),
                "mixed": int(mixed),
                "alpha": alpha,
                "count_within": count_within,
                "stop_within": stop_within,
            }
            return launch_on(context, "Path", start, key, work, **arguments)

        here = formulation.state(start.x, context.clock)
        there = formulation.state(aligned, context.clock)
        first = Batch(start.x, here.cost)
        best = Batch(start.x, backend.full((len(start),), BLOCKED))
        distance = length = xp.count_nonzero(here.x != there.x, axis=1)
        active = distance >= 0

        def consider(point: State) -> Batch:
            counts = active & (distance <= portion(length, count_within)) & (point.cost < best.cost)
            return rows_where(context, counts, Batch(point.x, point.cost), best)

        best = consider(here)
        best = consider(there)
        for step, randoms in zip(context.steps(), draws(backend, key, 2), strict=False):
            values = xp.where(here.toward(there), here.deltas(), BLOCKED)
            least, move = best_after(backend, values, randoms[:, 0])
            active = (
                active
                & (distance > formulation.moves.stride)
                & (distance > portion(length, stop_within))
                & (least != BLOCKED)
            )
            if context.finished(step, active):
                break
            if alpha:
                move = choose_restricted(backend, values, alpha, randoms[:, 1])
            here.apply(move, active)
            distance = xp.count_nonzero(here.x != there.x, axis=1)
            best = consider(here)
            if mixed:
                here, there = there, here
        return rows_where(context, best.cost == BLOCKED, first, best)


class NoRelinking(BuiltInRelinking):
    """Plain GRASP, as in Algorithm 2."""

    name = "none"


class NoRelinkingStep(RelinkingStep[NoRelinking]):
    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        return batch
