"""Solutions at random, for problems in which scoring a candidate costs a whole evaluation."""

from dataclasses import dataclass
from typing import cast

from gpugrasp.backends.arrays import BLOCKED, Ints
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.sampling import SampledFormulation
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep


@dataclass(frozen=True)
class Uniform(BuiltInConstruction):
    """Draws whole solutions at random, and scores no candidates. For your own problems."""

    name = "uniform"


class UniformStep(ConstructionStep[Uniform]):
    algorithms = ("Trials",)
    needs = SampledFormulation, "it is for own problems"

    def construct(self, context: Context, parameters: Ints) -> Batch:
        formulation, backend = cast(SampledFormulation, context.formulation), context.backend
        rows = formulation.drawn(context.host_keys(len(parameters))).astype(formulation.space.dtype)
        return Batch(backend.put(rows), backend.full((len(rows),), BLOCKED))
