"""Algorithm 1, best-improving."""

from dataclasses import dataclass

from gpugrasp.backends.choice import best_after
from gpugrasp.backends.rng import draws
from gpugrasp.context import Batch, Context
from gpugrasp.search.base import LocalSearch


@dataclass(frozen=True, kw_only=True)
class BestImprovement(LocalSearch):
    """Takes the best move of the whole neighbourhood until none improves."""

    name = "best"

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return descend(context, batch)


def descend(context: Context, batch: Batch) -> Batch:
    backend, key = context.backend, context.keys(len(batch))
    if context.fused("Best"):
        return context.launch_on("Best", batch, key, context.scan_work(context.model.size // 4))
    state = context.model.state(batch.x)
    for step, randoms in zip(context.steps(), draws(backend, key, 1), strict=False):
        least, move = best_after(backend, state.deltas(), randoms[:, 0])
        if context.finished(step, least < 0):
            break
        state.apply(move, least < 0)
    return Batch(state.x, state.cost)
