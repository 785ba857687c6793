"""Algorithm 1, first-improving."""

from dataclasses import dataclass

from gpugrasp.context import Batch, Context
from gpugrasp.protocols.model import Model
from gpugrasp.search.base import SweepingSearch
from gpugrasp.sweeping import settle, sweep_kernel


@dataclass(frozen=True)
class FirstImprovement(SweepingSearch):
    """Goes round the moves and takes each that improves, until none does."""

    name = "first"

    def _kernels(self, model: Model) -> tuple[str, ...]:
        return (sweep_kernel(model),)

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return settle(context, batch)
