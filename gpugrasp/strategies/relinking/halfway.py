"""Relinking for problems in which scoring each step of a path would cost too much."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.rng import draw
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.sampling import SampledFormulation
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.steps import BuiltInRelinking, RelinkingStep


@dataclass(frozen=True, kw_only=True)
class Halfway(BuiltInRelinking):
    """Goes straight to the middle of a random path, and scores nothing on the way.

    It is for your own problems. In an `Ordering`, half the items stay together as they are, and the
    others take the guide's order.
    """

    name = "halfway"


class HalfwayStep(RelinkingStep[Halfway]):
    algorithms = ("Trials",)
    needs = SampledFormulation, "it is for own problems"

    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        backend, formulation = context.backend, context.formulation
        chances = draw(context.host_keys(len(batch))[:, None], 0, np.arange(formulation.size))
        rows = map(formulation.space.halfway, backend.get(batch.x), backend.get(guides.x), chances)
        return score(context, backend.put(np.array(list(rows), formulation.space.dtype)))
