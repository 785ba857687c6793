"""Solutions at random, for problems in which scoring a candidate costs a whole evaluation."""

from dataclasses import dataclass
from typing import cast

from gpugrasp.backends.arrays import BLOCKED, Ints
from gpugrasp.construction.base import BuiltInConstruction
from gpugrasp.context import Batch, Context
from gpugrasp.errors import InputError
from gpugrasp.protocols.model import Model
from gpugrasp.protocols.sampling import SampledModel


@dataclass(frozen=True)
class Uniform(BuiltInConstruction):
    """Draws whole solutions at random, and scores no candidates. For your own problems."""

    name = "uniform"
    _parameter = ""
    _spread = ()

    def _kernels(self, model: Model) -> tuple[str, ...]:
        return ("Trials",)

    def _levels(self, model: Model) -> list[int]:
        if not isinstance(model, SampledModel):
            raise InputError("construction 'uniform' does not apply here: it is for own problems")
        return [0]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        model, backend = cast(SampledModel, context.model), context.backend
        rows = model.drawn(context.host_keys(len(parameters))).astype(model.dtype)
        return Batch(backend.put(rows), backend.full((len(rows),), BLOCKED))
