"""Section 3.2, Algorithm 4: the best of a random sample."""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED, Array, Ints
from gpugrasp.backends.choice import choose_distinct, choose_weighted
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_integer
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep


@dataclass(frozen=True)
class SampleGreedy(BuiltInConstruction):
    """Adds the best of some random candidates, so a step's cost does not grow with n.

    Parameters
    ----------
    size
        How many candidates a sample has.
    """

    name = "sample-greedy"
    size: int = 8

    def __post_init__(self) -> None:
        check_integer("size", self.size, 1, 4096)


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
    real = backend.arange(sample.shape[1])[None, :] < size[:, None]
    values = xp.where(real, choice.partial.greedy(sample), BLOCKED)
    best = values == xp.min(values, axis=1, keepdims=True)
    return backend.pick(sample, choose_weighted(backend, best, choice.randoms[:, 0]))
