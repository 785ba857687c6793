"""Algorithm 1, best-improving."""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.launcher import PerRow
from gpugrasp.backends.rng import draws, portion
from gpugrasp.context import Batch, Context
from gpugrasp.search.base import LocalSearch


@dataclass(frozen=True, kw_only=True)
class BestImprovement(LocalSearch):
    """Takes the best move of the whole neighbourhood until none improves."""

    name = "best"
    _algorithms = ("Best",)

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return descend(context, batch)


def descend(context: Context, batch: Batch, kicks: Array | None = None) -> Batch:
    """Row b first draws kicks[b] random moves, and takes those that are allowed."""
    backend, xp, model, key = context.backend, context.xp, context.model, context.keys(len(batch))
    kicks = backend.full((len(batch),), 0) if kicks is None else kicks
    if context.fused("Best"):
        work = context.scan_work(model.additions // 4)
        return context.launch_on("Best", batch, key, work, PerRow(kicks))
    state, most = model.state(batch.x), int(xp.max(kicks))
    for step, randoms in zip(context.steps(), draws(backend, key, 1), strict=False):
        deltas = state.deltas()
        least, move = best_after(backend, deltas, randoms[:, 0])
        active = least < 0
        if step < most:
            drawn = portion(model.moves, randoms[:, 0])
            move = xp.where(kicks > step, drawn, move)
            active = xp.where(kicks > step, backend.pick(deltas, drawn) != BLOCKED, active)
        elif context.finished(step, active):
            break
        state.apply(move, active)
    return Batch(state.x, state.cost)
