"""Variable neighbourhood descent."""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.rng import draws
from gpugrasp.context import Batch, Context
from gpugrasp.search.base import LocalSearch


@dataclass(frozen=True, kw_only=True)
class VND(LocalSearch):
    """Takes single moves while one improves, and then looks for an improving pair of moves.
    After any gain it returns to single moves. It ends where no move and no pair improves."""

    name = "vnd"
    _algorithms = ("Vnd",)

    def _improve(self, context: Context, batch: Batch) -> Batch:
        backend, xp, model, key = (
            context.backend,
            context.xp,
            context.model,
            context.keys(len(batch)),
        )
        if context.fused("Vnd"):
            return context.launch_on("Vnd", batch, key, context.scan_work(2 * model.moves))

        # A pair takes two steps: its first move, and then the best second move if the two gain
        # together, or else the undoing of the first.
        state = model.state(batch.x)
        tried = undo = backend.full((len(batch),), -1)  # tried is -1 while single moves may gain
        first = spent = backend.full((len(batch),), 0)
        for step, randoms in zip(context.steps(), draws(backend, key, 1), strict=False):
            closing = (tried < 0) | (undo >= 0)
            opening = ~closing & (tried < model.moves)
            if context.finished(step, closing | opening):
                break
            deltas = state.deltas()
            least, best = best_after(backend, deltas, randoms[:, 0])
            gains = closing & (least != BLOCKED) & (spent + least < 0)
            opens = opening & (backend.pick(deltas, first) != BLOCKED)
            move = xp.where(gains, best, xp.where(undo >= 0, undo, first))
            active = gains | opens | (undo >= 0)

            tried = xp.where(gains, -1, tried + backend.cast((closing | opening) & ~opens))
            undo = xp.where(opens, state.inverse(first), -1)
            spent = xp.where(opens, backend.pick(deltas, first), 0)
            first = (first + backend.cast(opening)) % model.moves
            state.apply(move, active)
        return Batch(state.x, state.cost)
