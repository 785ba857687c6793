"""Short-term memory tabu search."""

from dataclasses import dataclass
from typing import Any

from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import draws, portion
from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.launching import has_kernel, launch_on, scan_work
from gpugrasp.errors import check_integer
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep

MAX_TENURE = 8000
assert constant("strategies/search/tabu.h", "kEpoch") > 2 * MAX_TENURE


@dataclass(frozen=True)
class Tabu(BuiltInSearch):
    """Takes the best move that is not tabu, or that beats the trajectory's best solution.

    Parameters
    ----------
    iterations
        How many moves. With None, the search grows from round to round.
    tenure
        For how many steps undoing a move is tabu. With None, it follows the instance's size.
    jitter
        The most steps that are added to a tenure at random.
    """

    name = "tabu"
    iterations: int | None = None
    tenure: int | None = None
    jitter: int | None = None

    def __post_init__(self) -> None:
        check_integer("iterations", self.iterations, 1)
        check_integer("tenure", self.tenure, 0, MAX_TENURE)
        check_integer("jitter", self.jitter, 0, MAX_TENURE)


class TabuStep(SearchStep[Tabu]):
    algorithms = ("Tabu",)

    def improve(self, context: Context, batch: Batch) -> Batch:
        def given(value: int | None, default: int) -> int:
            return min(default, MAX_TENURE) if value is None else int(value)

        steps = context.each(
            lambda m: int(
                self.settings.iterations or 8 + context.effort(m) * context.tuning(m).tabu.steps
            )
        )
        tenure = context.each(
            lambda formulation: given(self.settings.tenure, context.tuning(formulation).tabu.tenure)
        )
        jitter = context.each(
            lambda formulation: given(self.settings.jitter, context.tuning(formulation).tabu.jitter)
        )
        return tabu_search(context, batch, steps, tenure, jitter)


def tabu_search(context: Context, batch: Batch, iterations: Any, tenure: Any, jitter: Any) -> Batch:
    """Returns the best solution that each trajectory visits."""
    backend = context.backend
    key = context.keys(len(batch))
    if has_kernel(context, "Tabu"):
        work = scan_work(context.formulation, iterations)
        return launch_on(
            context,
            "Tabu",
            batch,
            key,
            work,
            iterations=iterations,
            tenure=tenure,
            jitter=jitter,
            infeasible_from=context.each(lambda formulation: formulation.infeasible_from),
        )
    state = context.formulation.state(batch.x, context.clock)
    best = Batch(batch.x, state.cost)
    until = backend.full((len(batch), context.formulation.moves.attributes), 0)
    for step, randoms in zip(context.steps(iterations), draws(backend, key, 2), strict=False):
        expiry = state.expiry(until, step)
        deltas = state.deltas()
        allowed = (expiry <= step) | (deltas < (best.cost - state.cost)[:, None])
        least, move = best_after(backend, context.xp.where(allowed, deltas, BLOCKED), randoms[:, 0])
        active = least != BLOCKED
        state.forbid(move, until, step + 1 + tenure + portion(jitter + 1, randoms[:, 1]), active)
        state.apply(move, active)
        best = batches.better(context, best, Batch(state.x, state.cost))
    return best
