"""Sampled local search (Mateus, Resende and Silva, 2009; section 1 of the chapter).

Each step applies the best of some random moves, if it improves. In our variant, first-improving
search follows once several samples in a row have failed, so the result is a local optimum.
"""

from dataclasses import dataclass

from gpugrasp.backends.launcher import Work
from gpugrasp.backends.rng import draws, portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import has_kernel, launch_on
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep, integer
from gpugrasp.strategies.sweeps import first_improvement, sweep_kernel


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
    size: int = integer(32, least=1, most=2**20)
    patience: int = integer(8, least=1)


class SampledStep(SearchStep[Sampled]):
    def kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return "Sampled", sweep_kernel(formulation)

    def improve(self, context: Context, batch: Batch) -> Batch:
        return first_improvement(context, self._descend(context, batch))

    def _descend(self, context: Context, batch: Batch) -> Batch:
        backend, xp, formulation = context.backend, context.xp, context.formulation
        size, patience = int(self.settings.size), int(self.settings.patience)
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
