"""Algorithm 1, first-improving."""

from dataclasses import dataclass

from gpugrasp.core.context import Batch, Context
from gpugrasp.strategies.steps import BuiltInSearch
from gpugrasp.strategies.sweeps import SweepingStep, settle


@dataclass(frozen=True)
class FirstImprovement(BuiltInSearch):
    """Goes round the moves and takes each that improves, until none does."""

    name = "first"


class FirstImprovementStep(SweepingStep[FirstImprovement]):
    def improve(self, context: Context, batch: Batch) -> Batch:
        return settle(context, batch)
