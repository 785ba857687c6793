"""Best-improving local search, which is Algorithm 1 of the chapter.

Each step evaluates every move and applies the best one. A tie goes to the first move after a random
one. Unless time runs out, the result is a local optimum. Random moves may come first, which makes
the search one iteration of those in ils.py.
"""

from dataclasses import dataclass

from gpugrasp.backends.arguments import PerRow
from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.rng import draws, portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.launching import has_kernel, launch_on, neighbourhood_arguments, scan_work
from gpugrasp.core.moves import MoveTable
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep


@dataclass(frozen=True)
class BestImprovement(BuiltInSearch):
    """Takes the best move of the whole neighbourhood until none improves."""

    name = "best"


class BestImprovementStep(SearchStep[BestImprovement]):
    algorithms = ("Best",)

    def improve(self, context: Context, batch: Batch) -> Batch:
        return descend(context, batch)


def descend(
    context: Context, batch: Batch, kicks: Array | None = None, shaken: Array | None = None
) -> Batch:
    """Draws kicks[b] random moves in row b, applies those that are allowed, and then descends.

    The random moves come from the neighbourhood shaken[b] or, with None, from any.
    """
    backend, xp, formulation = context.backend, context.xp, context.formulation
    key = context.keys(len(batch))
    kicks = backend.full((len(batch),), 0) if kicks is None else kicks
    if has_kernel(context, "Best"):
        work = scan_work(formulation, formulation.additions // 4)
        shaken = backend.full((len(batch),), -1) if shaken is None else shaken
        rows = {"kicks": PerRow(kicks), "shaken": PerRow(shaken)}
        return launch_on(
            context, "Best", batch, key, work, **rows, **neighbourhood_arguments(context)
        )
    state = formulation.state(batch.x, context.clock)
    most = int(xp.max(kicks))
    for step, randoms in zip(context.steps(), draws(backend, key, 1), strict=False):
        deltas = state.deltas()
        least, move = best_after(backend, deltas, randoms[:, 0])
        active = least < 0
        if step < most:
            drawn = _random_move(formulation.moves, shaken, randoms[:, 0])
            move = xp.where(kicks > step, drawn, move)
            active = xp.where(kicks > step, backend.pick(deltas, drawn) != BLOCKED, active)
        elif context.finished(step, active):
            break
        state.apply(move, active)
    return Batch(state.x, state.cost)


def _random_move(moves: MoveTable, neighbourhood: Array | None, random: Array) -> Array:
    if neighbourhood is None:
        return portion(moves.count, random)
    bounds = moves.backend.take(moves.bounds, neighbourhood)
    first, width = bounds[:, 0], bounds[:, 1]
    drawn = portion(moves.rows * width, random)
    return drawn // width * moves.columns + first + drawn % width
