"""Algorithm 1, first-improving."""

from dataclasses import dataclass

from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.strategies.search.base import SweepingSearch
from gpugrasp.strategies.sweeps import settle, sweep_kernel


@dataclass(frozen=True)
class FirstImprovement(SweepingSearch):
    """Goes round the moves and takes each that improves, until none does."""

    name = "first"

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return (sweep_kernel(formulation),)

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return settle(context, batch)
