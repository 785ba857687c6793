"""Variable neighbourhood descent (Hansen and Mladenović, 1999; section 1 of the chapter).

It searches the formulation's neighbourhoods in their order, and returns to the first after any
improvement. Our last neighbourhood holds all pairs of moves.

Each step applies at most one move, so that all rows keep in step. A pair takes two steps. The first
applies its first move. The second applies the best second move if the two improve together, and
otherwise undoes the first.
"""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.rng import draws
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.launching import has_kernel, launch_on, neighbourhood_arguments, scan_work
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep


@dataclass(frozen=True)
class VND(BuiltInSearch):
    """Variable neighbourhood descent, which ends where no move and no pair of moves improves.

    It descends in the problem's first neighbourhood, and turns to the next only when that has no
    improving move. Pairs of moves come last. After any gain it returns to the first.
    """

    name = "vnd"


class VNDStep(SearchStep[VND]):
    algorithms = ("Vnd",)

    def improve(self, context: Context, batch: Batch) -> Batch:
        backend, xp, formulation = context.backend, context.xp, context.formulation
        key = context.keys(len(batch))
        if has_kernel(context, "Vnd"):
            work = scan_work(formulation, 2 * formulation.moves.count)
            return launch_on(context, "Vnd", batch, key, work, **neighbourhood_arguments(context))

        state = formulation.state(batch.x, context.clock)
        # Since the last improvement, this counts the failed neighbourhoods and then first moves.
        failures = backend.full((len(batch),), 0)
        next_first = backend.full((len(batch),), 0)  # The next pair starts with this move.
        undo = backend.full((len(batch),), -1)  # Within a pair, this undoes its first move.
        first_delta = backend.full((len(batch),), 0)
        neighbourhoods = len(formulation.moves.neighbourhoods)
        column = (backend.arange(formulation.moves.count) % formulation.moves.columns)[None, :]
        for step, randoms in zip(context.steps(), draws(backend, key, 1), strict=False):
            single = failures < neighbourhoods
            closing = single | (undo >= 0)
            opening = ~closing & (failures < neighbourhoods + formulation.moves.count)
            if context.finished(step, closing | opening):
                break
            deltas = state.deltas()
            bounds = backend.take(formulation.moves.bounds, xp.where(single, failures, 0))
            offset = column - bounds[:, :1]
            listed = ((offset >= 0) & (offset < bounds[:, 1:])) | ~single[:, None]
            least, best = best_after(backend, xp.where(listed, deltas, BLOCKED), randoms[:, 0])
            improves = closing & (least != BLOCKED) & (first_delta + least < 0)
            opens = opening & (backend.pick(deltas, next_first) != BLOCKED)
            move = xp.where(improves, best, xp.where(undo >= 0, undo, next_first))
            active = improves | opens | (undo >= 0)

            failures = xp.where(improves, 0, failures + backend.cast((closing | opening) & ~opens))
            undo = xp.where(opens, state.inverse(next_first), -1)
            first_delta = xp.where(opens, backend.pick(deltas, next_first), 0)
            next_first = (next_first + backend.cast(opening)) % formulation.moves.count
            state.apply(move, active)
        return Batch(state.x, state.cost)
