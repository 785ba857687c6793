"""First-improving local search, which is Algorithm 1 of the chapter.

It is a run of the sweeps of ../sweeps.py that accepts only improving moves. A sweep goes on from
the move that it has just applied. Unless time runs out, the result is a local optimum.
"""

from dataclasses import dataclass

from gpugrasp.core.context import Batch, Context
from gpugrasp.strategies.steps import BuiltInSearch
from gpugrasp.strategies.sweeps import SweepingStep, first_improvement


@dataclass(frozen=True)
class FirstImprovement(BuiltInSearch):
    """Goes round the moves and takes each that improves, until none does."""

    name = "first"


class FirstImprovementStep(SweepingStep[FirstImprovement]):
    def improve(self, context: Context, batch: Batch) -> Batch:
        return first_improvement(context, batch)
