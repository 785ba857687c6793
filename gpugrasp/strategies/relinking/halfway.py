"""Relinking that jumps to the middle of a random path between two solutions.

This is our own variant of path-relinking (section 4 of the chapter), for problems in which
evaluating each step of a path would cost too much. `Space.halfway` finds the point, which has the
right shape but may be infeasible. It has no kernel, and runs on the host.
"""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.rng import draw
from gpugrasp.core.context import Batch, Context
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.steps import BuiltInRelinking, RelinkingStep, TrialsStep


@dataclass(frozen=True)
class Halfway(BuiltInRelinking):
    """Goes straight to the middle of a random path, and scores nothing on the way.

    It is for your own problems. In an `Ordering`, half the items stay together as they are, and the
    others take the guide's order.
    """

    name = "halfway"


class HalfwayStep(TrialsStep, RelinkingStep[Halfway]):
    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        backend, formulation = context.backend, context.formulation
        randoms = draw(context.host_keys(len(batch))[:, None], 0, np.arange(formulation.size))
        rows = map(formulation.space.halfway, backend.get(batch.x), backend.get(guides.x), randoms)
        return score(context, backend.put(np.array(list(rows), formulation.space.dtype)))
