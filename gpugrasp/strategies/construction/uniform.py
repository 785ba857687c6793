"""A construction that draws whole solutions at random, as plain multi-start search does.

It is for problems in which the greedy value of a candidate would cost a whole evaluation. The
solutions have the right shape, but they may be infeasible, and they are returned unscored.
"""

from dataclasses import dataclass
from typing import cast

from gpugrasp.backends.arrays import BLOCKED, Ints
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.sampling import SampledFormulation
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep, TrialsStep


@dataclass(frozen=True)
class Uniform(BuiltInConstruction):
    """Draws whole solutions at random, and scores no candidates. It is for your own problems."""

    name = "uniform"


class UniformStep(TrialsStep, ConstructionStep[Uniform]):
    def construct(self, context: Context, parameters: Ints) -> Batch:
        formulation, backend = cast(SampledFormulation, context.formulation), context.backend
        rows = formulation.drawn(context.host_keys(len(parameters))).astype(formulation.space.dtype)
        return Batch(backend.put(rows), backend.full((len(rows),), BLOCKED))
