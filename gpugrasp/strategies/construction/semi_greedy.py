"""Section 3.1: a restricted candidate list by value."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.backends.choice import choose_restricted
from gpugrasp.backends.rng import fraction
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_number
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep

_UNIFORM = -1


@dataclass(frozen=True)
class SemiGreedy(BuiltInConstruction):
    """Draws uniformly from the candidates whose greedy value g <= min g + alpha * (max g - min g).

    Parameters
    ----------
    alpha
        From 0, which is greedy, to 1, which is random. With None, each trajectory draws its own.
    """

    name = "semi-greedy"
    alpha: float | None = None

    def __post_init__(self) -> None:
        check_number("alpha", self.alpha, 0, 1)


class SemiGreedyStep(ConstructionStep[SemiGreedy]):
    algorithms = ("SemiGreedy",)
    parameter = "alpha"
    spread = (0, 0.1, 0.2, 0.3, 0.5, 0.7, 1)

    def levels(self, formulation: Formulation) -> list[int]:
        return [_UNIFORM if self.settings.alpha is None else fraction(self.settings.alpha)]

    def construct(self, context: Context, parameters: Ints) -> Batch:
        uniform = context.host_keys(len(parameters)) >> 32
        alphas = np.where(parameters == _UNIFORM, uniform, parameters)
        return build_by_rule(context, alphas, by_value, "SemiGreedy", {"random_first": 0})


def by_value(choice: Choice) -> Array:
    return choose_restricted(
        choice.backend, choice.score_all(), choice.parameter, choice.randoms[:, 0]
    )
