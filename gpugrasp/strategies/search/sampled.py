"""Descent on samples of the neighbourhood."""

from dataclasses import dataclass

from gpugrasp.backends.launcher import Work
from gpugrasp.backends.rng import draws, portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import has_kernel, launch_on
from gpugrasp.errors import check_integer
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep
from gpugrasp.strategies.sweeps import settle, sweep_kernel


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


class SampledStep(SearchStep[Sampled]):
    def kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return "Sampled", sweep_kernel(formulation)

    def improve(self, context: Context, batch: Batch) -> Batch:
        return settle(
            context,
            self._descend(context, batch, int(self.settings.size), int(self.settings.patience)),
        )

    @staticmethod
    def _descend(context: Context, batch: Batch, size: int, patience: int) -> Batch:
        backend = context.backend
        xp = context.xp
        formulation = context.formulation
        key = context.keys(len(batch))
        if has_kernel(context, "Sampled"):
            step = size * (40 + formulation.work.delta) + formulation.work.move
            work = Work(
                formulation.work.load, step, formulation.additions, max(size, formulation.work.move)
            )
            return launch_on(context, "Sampled", batch, key, work, size=size, patience=patience)
        state = formulation.state(batch.x, context.clock)
        failures = backend.full((len(batch),), 0)
        for step, randoms in zip(context.steps(), draws(backend, key, size), strict=False):
            if context.finished(step, failures < patience):
                break
            moves = portion(formulation.moves.count, randoms)
            deltas = state.deltas(moves)
            active = (failures < patience) & (xp.min(deltas, axis=1) < 0)
            state.apply(backend.pick(moves, xp.argmin(deltas, axis=1)), active)
            failures = xp.where(active, 0, failures + 1)
        return Batch(state.x, state.cost)
