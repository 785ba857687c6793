"""Variable neighbourhood descent."""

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
        backend = context.backend
        xp = context.xp
        formulation = context.formulation
        key = context.keys(len(batch))
        if has_kernel(context, "Vnd"):
            work = scan_work(context.formulation, 2 * formulation.moves.count)
            return launch_on(context, "Vnd", batch, key, work, **neighbourhood_arguments(context))

        # A pair takes two steps: its first move, and then the best second move if the two gain
        # together, or else the undoing of the first.
        state = formulation.state(batch.x, context.clock)
        undo = backend.full((len(batch),), -1)
        first = backend.full((len(batch),), 0)
        spent = backend.full((len(batch),), 0)
        # Since the last gain: first of neighbourhoods, and then of first moves.
        failures = backend.full((len(batch),), 0)
        kinds = len(formulation.moves.neighbourhoods)
        column = (backend.arange(formulation.moves.count) % formulation.moves.columns)[None, :]
        for step, randoms in zip(context.steps(), draws(backend, key, 1), strict=False):
            single = failures < kinds
            closing = single | (undo >= 0)
            opening = ~closing & (failures < kinds + formulation.moves.count)
            if context.finished(step, closing | opening):
                break
            deltas = state.deltas()
            bounds = backend.take(formulation.moves.bounds, xp.where(single, failures, 0))
            offset = column - bounds[:, :1]
            listed = ((offset >= 0) & (offset < bounds[:, 1:])) | ~single[:, None]
            least, best = best_after(backend, xp.where(listed, deltas, BLOCKED), randoms[:, 0])
            gains = closing & (least != BLOCKED) & (spent + least < 0)
            opens = opening & (backend.pick(deltas, first) != BLOCKED)
            move = xp.where(gains, best, xp.where(undo >= 0, undo, first))
            active = gains | opens | (undo >= 0)

            failures = xp.where(gains, 0, failures + backend.cast((closing | opening) & ~opens))
            undo = xp.where(opens, state.inverse(first), -1)
            spent = xp.where(opens, backend.pick(deltas, first), 0)
            first = (first + backend.cast(opening)) % formulation.moves.count
            state.apply(move, active)
        return Batch(state.x, state.cost)
