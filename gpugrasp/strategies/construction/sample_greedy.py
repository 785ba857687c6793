"""Section 3.2, Algorithm 4: the best of a random sample."""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED, Array, Ints
from gpugrasp.backends.choice import choose_distinct, choose_weighted
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_integer
from gpugrasp.strategies.construction.base import BuiltInConstruction, Choice, construct


@dataclass(frozen=True)
class SampleGreedy(BuiltInConstruction):
    """Adds the best of some random candidates, so a step's cost does not grow with n.

    Parameters
    ----------
    size
        How many candidates a sample has.
    """

    name = "sample-greedy"
    _kernel = "SampleGreedy"
    _parameter = "size"
    _spread = (1, 2, 4, 8, 16)
    size: int = 8

    def __post_init__(self) -> None:
        check_integer("size", self.size, 1, 4096)

    def _levels(self, formulation: Formulation) -> list[int]:
        return [min(self.size, formulation.elements)]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        largest = int(parameters.max())
        return construct(
            context, parameters, _by_sample, self._kernel, {"largest": largest}, largest
        )


def _by_sample(choice: Choice) -> Array:
    backend, xp, count = choice.backend, choice.backend.xp, choice.partial.count
    size = xp.minimum(choice.parameter, count)
    sample = choose_distinct(backend, size, count, choice.randoms[:, 1:-1])
    real = backend.arange(sample.shape[1])[None, :] < size[:, None]
    values = xp.where(real, choice.partial.greedy(sample), BLOCKED)
    best = values == xp.min(values, axis=1, keepdims=True)
    return backend.pick(sample, choose_weighted(backend, best, choice.randoms[:, 0]))
