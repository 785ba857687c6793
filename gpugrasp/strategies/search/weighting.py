"""Search through infeasible solutions, and the repair step that is built on it."""

from dataclasses import dataclass
from typing import Any

from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.backends.launcher import Work
from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import has_kernel, launch_on, most_of
from gpugrasp.errors import check_integer
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep

_MOST_STEPS = 1 << 26  # bounds the weights and ages that models keep


@dataclass(frozen=True)
class Weighting(BuiltInSearch):
    """Moves freely through infeasible solutions, while constraints that stay broken gain weight.

    Parameters
    ----------
    iterations
        How many steps. With None, the search grows from round to round.
    """

    name = "weighting"
    iterations: int | None = None

    def __post_init__(self) -> None:
        check_integer("iterations", self.iterations, 1, _MOST_STEPS)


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

    def improve(self, context: Context, batch: Batch) -> Batch:
        return _search(context, batch, 0, context.each(lambda m: self._steps(context, m)), -BLOCKED)

    def refine(self, context: Context, batch: Batch) -> Batch:
        begin = context.each(lambda m: int(self._steps(context, m) * (1 - self.refining_share)))
        end = context.each(lambda formulation: self._steps(context, formulation))
        return _search(context, batch, begin, end, -BLOCKED)

    def _steps(self, context: Context, formulation: Formulation) -> int:
        return min(
            int(
                self.settings.iterations
                or context.effort(formulation) * context.tuning(formulation).weighted_steps
            ),
            _MOST_STEPS,
        )


def repair(context: Context, batch: Batch) -> Batch:
    """Takes each infeasible solution to the first feasible one that a short search meets."""
    if (
        context.formulation.infeasible_from == BLOCKED
        or not context.tuning(context.formulation).weighted_steps
    ):
        return batch
    steps = context.each(
        lambda formulation: min(8 * context.tuning(formulation).weighted_steps, _MOST_STEPS)
    )
    begin = context.each(
        lambda formulation: min(4 * context.tuning(formulation).weighted_steps, _MOST_STEPS // 2)
    )
    return _search(
        context, batch, begin, steps, context.each(lambda formulation: formulation.infeasible_from)
    )


def _search(context: Context, batch: Batch, begin: Any, steps: Any, enough: Any) -> Batch:
    """Returns each trajectory's best solution. It stops at a cost below `enough`."""
    formulation = context.formulation
    key = context.keys(len(batch))
    if has_kernel(context, "Weighting"):
        work = Work(
            formulation.work.load,
            formulation.work.weighted,
            most_of(steps),
            formulation.work.weighted_threads,
        )
        return launch_on(
            context, "Weighting", batch, key, work, begin=begin, end=steps, enough=enough
        )
    state = formulation.weighted(batch.x, context.clock)
    best = Batch(batch.x, state.cost)
    for step in context.steps(steps - begin):
        going = best.cost >= enough
        if context.finished(step, going):
            break
        state.step(key, begin + step, steps, best.cost)
        best = batches.where(
            context, going & (state.cost < best.cost), Batch(state.x, state.cost), best
        )
    return best
