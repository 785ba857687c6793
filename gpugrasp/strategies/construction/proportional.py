"""Section 3.4: the lower a candidate's greedy value, the likelier it is."""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Ints
from gpugrasp.backends.choice import choose_weighted, value_range
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import ONE, portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.errors import check_number
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep

GRADES = constant("strategies/construction/proportional.h", "kGrades")


@dataclass(frozen=True)
class Proportional(BuiltInConstruction):
    """Draws in inverse proportion to g - min g + offset * (max g - min g), for greedy values g.

    Parameters
    ----------
    offset
        Keeps the best candidate's divisor above zero. A larger one draws more evenly.
    """

    name = "proportional"
    offset: float = 0.01

    def __post_init__(self) -> None:
        check_number("offset", self.offset, 0, 1)


class ProportionalStep(ConstructionStep[Proportional]):
    algorithms = ("Proportional",)
    parameter = "offset"
    spread = (0.0001, 0.001, 0.01, 0.1, 1)

    def construct(self, context: Context, parameters: Ints) -> Batch:
        no_memory = {"frequency": context.backend.full((1,), 0), "greed": -1}
        return build_by_rule(context, parameters, _by_inverse, "Proportional", no_memory)


def grades(backend: Backend, values: Array) -> Array:
    """g - min g, scaled to the range 0 to GRADES."""
    least, most = value_range(backend, values)
    shift = backend.full(least.shape, 0)
    for _ in range(4):
        shift = backend.xp.where((most - least) >> shift >= ONE, shift + 8, shift)
    span = backend.clip((most - least) >> shift, low=1)
    excess = backend.xp.where(values == BLOCKED, 0, values - least[:, None]) >> shift[:, None]
    return excess * GRADES // span[:, None]


def _by_inverse(choice: Choice) -> Array:
    backend, xp = choice.backend, choice.backend.xp
    offset = backend.clip(portion(GRADES, choice.parameter), low=1)
    weights = ONE // (grades(backend, choice.score_all()) + offset[:, None])
    return choose_weighted(backend, xp.where(choice.real(), weights, 0), choice.randoms[:, 0])
