"""Descent on samples of the neighbourhood."""

from dataclasses import dataclass

from gpugrasp.backends.launcher import Work
from gpugrasp.backends.rng import draws, portion
from gpugrasp.context import Batch, Context
from gpugrasp.errors import check_integer
from gpugrasp.protocols.model import Model
from gpugrasp.search.base import BuiltInSearch
from gpugrasp.sweeping import settle, sweep_kernel


@dataclass(frozen=True)
class Sampled(BuiltInSearch):
    """Takes the best of some random moves, if it improves.

    Parameters
    ----------
    size
        How many moves a sample has.
    patience
        After so many samples in a row with no improving move, first-improvement takes the few that
        are left.
    """

    name = "sampled"
    size: int = 32
    patience: int = 8

    def __post_init__(self) -> None:
        check_integer("size", self.size, 1, 2**20)
        check_integer("patience", self.patience, 1)

    def _kernels(self, model: Model) -> tuple[str, ...]:
        return "Sampled", sweep_kernel(model)

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return settle(context, self._descend(context, batch, int(self.size), int(self.patience)))

    @staticmethod
    def _descend(context: Context, batch: Batch, size: int, patience: int) -> Batch:
        backend = context.backend
        xp = context.xp
        model = context.model
        key = context.keys(len(batch))
        if context.fused("Sampled"):
            step = size * (40 + model.work.delta) + model.work.move
            work = Work(model.work.load, step, model.additions, max(size, model.work.move))
            return context.launch_on("Sampled", batch, key, work, size=size, patience=patience)
        state = model.state(batch.x)
        failures = backend.full((len(batch),), 0)
        for step, randoms in zip(context.steps(), draws(backend, key, size), strict=False):
            if context.finished(step, failures < patience):
                break
            moves = portion(model.moves, randoms)
            deltas = state.deltas(moves)
            active = (failures < patience) & (xp.min(deltas, axis=1) < 0)
            state.apply(backend.pick(moves, xp.argmin(deltas, axis=1)), active)
            failures = xp.where(active, 0, failures + 1)
        return Batch(state.x, state.cost)
