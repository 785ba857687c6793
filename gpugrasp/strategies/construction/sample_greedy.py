"""Sample greedy construction (Resende and Werneck, 2004), which is Algorithm 4 of the chapter.

Each step adds the best of a sample of distinct candidates, as section 3.2 describes. Ties are
broken at random. Only the sample is evaluated, so the cost of a step does not grow with n.
"""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED, Array, Ints
from gpugrasp.backends.choice import choose_distinct, choose_weighted
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep, integer


@dataclass(frozen=True)
class SampleGreedy(BuiltInConstruction):
    """Adds the best of some random candidates, so a step's cost does not grow with n.

    Parameters
    ----------
    size
        How many candidates a sample has.
    """

    name = "sample-greedy"
    size: int = integer(8, least=1, most=4096)


class SampleGreedyStep(ConstructionStep[SampleGreedy]):
    algorithms = ("SampleGreedy",)
    parameter = "size"
    spread = (1, 2, 4, 8, 16)

    def levels(self, formulation: Formulation) -> list[int]:
        return [min(self.settings.size, formulation.space.elements)]

    def construct(self, context: Context, parameters: Ints) -> Batch:
        largest = int(parameters.max())
        return build_by_rule(
            context, parameters, _by_sample, "SampleGreedy", {"largest": largest}, largest
        )


def _by_sample(choice: Choice) -> Array:
    backend, xp, count = choice.backend, choice.backend.xp, choice.partial.count
    size = xp.minimum(choice.parameter, count)
    sample = choose_distinct(backend, size, count, choice.randoms[:, 1:-1])
    sampled = backend.arange(sample.shape[1])[None, :] < size[:, None]
    values = xp.where(sampled, choice.partial.greedy(sample), BLOCKED)
    best = values == xp.min(values, axis=1, keepdims=True)
    return backend.pick(sample, choose_weighted(backend, best, choice.randoms[:, 0]))
