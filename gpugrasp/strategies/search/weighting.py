"""Local search with constraint weighting, and the repair step of Algorithm 2 that is built on it.

The search crosses infeasible solutions, and the constraints that stay violated gain weight, as in
the breakout method of Morris (1993). It is not in the chapter. Each formulation's `Weighted` state
has its own moves and its own rule for the weights. This file only drives the steps and keeps the
best solution, which is never worse than the start.
"""

from collections.abc import Callable
from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.backends.launcher import Work
from gpugrasp.core.context import Batch, Context, rows_where
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import has_kernel, launch_on, most_of
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep, integer

_MOST_STEPS = 1 << 26  # This bounds the weights and ages that the states keep.
_REPAIR_EFFORT = 8  # A repair takes the last steps of a search with this effort.
_REPAIR_SHARE = 0.5  # It takes this share of them.


@dataclass(frozen=True)
class Weighting(BuiltInSearch):
    """Moves freely through infeasible solutions, while constraints that stay violated gain weight.

    Parameters
    ----------
    iterations
        The number of steps. With None, the search grows from round to round.
    """

    name = "weighting"
    iterations: int | None = integer(None, least=1, most=_MOST_STEPS)


class WeightingStep(SearchStep[Weighting]):
    algorithms = ("Weighting",)
    refining_share = 0.5
    repairs = True

    def refusal(self, formulation: Formulation) -> str | None:
        return (
            None
            if formulation.tunings[0].weighted_steps
            else "the problem has no constraints to weight"
        )

    def threads(self, formulation: Formulation) -> int:
        return formulation.work.weighted_threads

    def improve(self, context: Context, batch: Batch, share: float = 1) -> Batch:
        def length(formulation: Formulation) -> float:
            tuned = context.effort(formulation) * context.tuning(formulation).weighted_steps
            return self.settings.iterations or tuned

        return _search(context, batch, length, share, until_feasible=False)

    def refine(self, context: Context, batch: Batch) -> Batch:
        return self.improve(context, batch, self.refining_share)


def repair(context: Context, batch: Batch) -> Batch:
    """Takes each infeasible solution to the first feasible one that a short search meets."""

    def length(formulation: Formulation) -> int:
        return _REPAIR_EFFORT * context.tuning(formulation).weighted_steps

    if context.formulation.infeasible_from == BLOCKED or not length(context.formulation):
        return batch
    return _search(context, batch, length, _REPAIR_SHARE, until_feasible=True)


def _search(
    context: Context,
    batch: Batch,
    length: Callable[[Formulation], float],
    share: float,
    until_feasible: bool,
) -> Batch:
    """Runs the last `share` of a search's steps. If the state anneals, those are the coolest."""
    formulation = context.formulation
    end = context.each(lambda each: min(int(length(each)), _MOST_STEPS))
    begin = context.each(lambda each: int(min(int(length(each)), _MOST_STEPS) * (1 - share)))
    stop_below = context.each(lambda each: each.infeasible_from) if until_feasible else -BLOCKED
    key = context.keys(len(batch))
    if has_kernel(context, "Weighting"):
        work = Work(
            formulation.work.load,
            formulation.work.weighted,
            most_of(end),
            formulation.work.weighted_threads,
        )
        return launch_on(
            context, "Weighting", batch, key, work, begin=begin, end=end, stop_below=stop_below
        )
    state = formulation.weighted(batch.x, context.clock)
    best = Batch(batch.x, state.cost)
    for step in context.steps(end - begin):
        active = best.cost >= stop_below
        if context.finished(step, active):
            break
        state.step(key, begin + step, end, best.cost)
        best = rows_where(
            context, active & (state.cost < best.cost), Batch(state.x, state.cost), best
        )
    return best
