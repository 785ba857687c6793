"""Solutions at random, for problems in which scoring a candidate costs a whole evaluation."""

from dataclasses import dataclass
from typing import cast

from gpugrasp.backends.arrays import BLOCKED, Ints
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.sampling import SampledFormulation
from gpugrasp.errors import InputError
from gpugrasp.strategies.construction.base import BuiltInConstruction


@dataclass(frozen=True)
class Uniform(BuiltInConstruction):
    """Draws whole solutions at random, and scores no candidates. For your own problems."""

    name = "uniform"
    _parameter = ""
    _spread = ()

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return ("Trials",)

    def _levels(self, formulation: Formulation) -> list[int]:
        if not isinstance(formulation, SampledFormulation):
            raise InputError("construction 'uniform' does not apply here: it is for own problems")
        return [0]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        formulation, backend = cast(SampledFormulation, context.formulation), context.backend
        rows = formulation.drawn(context.host_keys(len(parameters))).astype(formulation.dtype)
        return Batch(backend.put(rows), backend.full((len(rows),), BLOCKED))
