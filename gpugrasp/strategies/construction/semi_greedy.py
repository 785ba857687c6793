"""Semi-greedy and random plus greedy construction.

Semi-greedy construction (Hart and Shogan, 1987; section 3.1 of the chapter) draws uniformly from
the restricted candidate list, which holds the candidates within a share alpha of the range of
greedy values. The list always holds the best candidate.

Random plus greedy construction (Resende and Werneck, 2004; section 3.3) is the same with an alpha
of 1 in the first steps, and of 0 after them.
"""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.backends.choice import choose_restricted
from gpugrasp.backends.rng import fraction, portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep, number

_UNIFORM = -1  # With this level, each trajectory draws its alpha uniformly.


@dataclass(frozen=True)
class SemiGreedy(BuiltInConstruction):
    """Draws uniformly from the candidates whose greedy value g <= min g + alpha * (max g - min g).

    Parameters
    ----------
    alpha
        From 0, which is greedy, to 1, which is random. With None, each trajectory draws its own.
    """

    name = "semi-greedy"
    alpha: float | None = number(None, least=0, most=1)


class SemiGreedyStep(ConstructionStep[SemiGreedy]):
    algorithms = ("SemiGreedy",)
    parameter = "alpha"
    spread = (0, 0.1, 0.2, 0.3, 0.5, 0.7, 1)

    def levels(self, formulation: Formulation) -> list[int]:
        return [_UNIFORM if self.settings.alpha is None else fraction(self.settings.alpha)]

    def construct(self, context: Context, parameters: Ints) -> Batch:
        uniform = context.host_keys(len(parameters)) >> 32  # A fraction has 31 bits.
        alphas = np.where(parameters == _UNIFORM, uniform, parameters)
        return build_by_rule(context, alphas, _by_value, "SemiGreedy", {"random_first": 0})


@dataclass(frozen=True)
class RandomPlusGreedy(BuiltInConstruction):
    """Adds the first elements of a solution at random, and the rest greedily.

    Parameters
    ----------
    share
        The share of elements that are random.
    """

    name = "random-plus-greedy"
    share: float = number(0.25, least=0, most=1)


class RandomPlusGreedyStep(ConstructionStep[RandomPlusGreedy]):
    algorithms = ("SemiGreedy",)
    parameter = "share"
    spread = (0.05, 0.1, 0.25, 0.5, 0.75, 1)

    def levels(self, formulation: Formulation) -> list[int]:
        share = self.settings.share
        return [max(round(share * formulation.additions), int(share > 0))]

    def construct(self, context: Context, parameters: Ints) -> Batch:
        return build_by_rule(context, parameters, _random_first, "SemiGreedy", {"random_first": 1})


def _by_value(choice: Choice) -> Array:
    return choose_restricted(
        choice.backend, choice.values(), choice.parameter, choice.randoms[:, 0]
    )


def _random_first(choice: Choice) -> Array:
    greedy = choose_restricted(choice.backend, choice.values(), 0, choice.randoms[:, 0])
    random = portion(choice.partial.count, choice.randoms[:, 0])
    return choice.backend.xp.where(choice.parameter > choice.step, random, greedy)
