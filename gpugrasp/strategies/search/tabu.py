"""Tabu search with short-term memory (Glover, 1989 and 1990; section 1 of the chapter).

Each step applies the best move that is not tabu, even if it worsens the solution. Undoing it is
then tabu for a tenure with a random part. By the usual aspiration criterion, a tabu move is allowed
if it beats the trajectory's best solution. That best solution is returned, so it is never worse
than the start.
"""

from dataclasses import dataclass
from typing import Any

from gpugrasp.backends.arguments import per_instance
from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import draws, portion
from gpugrasp.core.context import Batch, Context, better_rows
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import has_kernel, launch_on, scan_work
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep, integer

_LEAST_ITERATIONS = 8
MAX_TENURE = 8000  # A tenure with its jitter must fit in one of the kernel's epochs.
assert constant("strategies/search/tabu.h", "kEpoch") > 2 * MAX_TENURE


@dataclass(frozen=True)
class Tabu(BuiltInSearch):
    """Takes the best move that is not tabu, or that beats the trajectory's best solution.

    Parameters
    ----------
    iterations
        The number of moves. With None, the search grows from round to round.
    tenure
        For how many steps undoing a move is tabu. With None, it follows the instance's size.
    jitter
        The most steps that are added to a tenure at random.
    """

    name = "tabu"
    iterations: int | None = integer(None, least=1)
    tenure: int | None = integer(None, least=0, most=MAX_TENURE)
    jitter: int | None = integer(None, least=0, most=MAX_TENURE)


class TabuStep(SearchStep[Tabu]):
    algorithms = ("Tabu",)

    def improve(self, context: Context, batch: Batch) -> Batch:
        numbers = per_instance([self._numbers(context, each) for each in context.formulations])
        return tabu_search(context, batch, **numbers)

    def _numbers(self, context: Context, formulation: Formulation) -> dict[str, int]:
        given, tuned = self.settings, context.tuning(formulation).tabu
        return {
            "iterations": int(
                given.iterations or _LEAST_ITERATIONS + context.effort(formulation) * tuned.steps
            ),
            "tenure": min(int(tuned.tenure if given.tenure is None else given.tenure), MAX_TENURE),
            "jitter": min(int(tuned.jitter if given.jitter is None else given.jitter), MAX_TENURE),
        }


def tabu_search(context: Context, batch: Batch, iterations: Any, tenure: Any, jitter: Any) -> Batch:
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
    # For each attribute, this holds the step at which it stops being tabu.
    until = backend.full((len(batch), context.formulation.moves.attributes), 0)
    for step, randoms in zip(context.steps(iterations), draws(backend, key, 2), strict=False):
        expiry = state.expiry(until, step)
        deltas = state.deltas()
        allowed = (expiry <= step) | (deltas < (best.cost - state.cost)[:, None])
        least, move = best_after(backend, context.xp.where(allowed, deltas, BLOCKED), randoms[:, 0])
        active = least != BLOCKED
        state.forbid(move, until, step + 1 + tenure + portion(jitter + 1, randoms[:, 1]), active)
        state.apply(move, active)
        best = better_rows(context, best, Batch(state.x, state.cost))
    return best
