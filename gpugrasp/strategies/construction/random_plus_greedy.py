"""Section 3.3: random at first, and greedy after."""

from dataclasses import dataclass

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.backends.choice import choose_restricted
from gpugrasp.backends.rng import portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_number
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep


@dataclass(frozen=True)
class RandomPlusGreedy(BuiltInConstruction):
    """Adds the first elements of a solution at random, and the rest greedily.

    Parameters
    ----------
    share
        The share of elements that are random.
    """

    name = "random-plus-greedy"
    share: float = 0.25

    def __post_init__(self) -> None:
        check_number("share", self.share, 0, 1)


class RandomPlusGreedyStep(ConstructionStep[RandomPlusGreedy]):
    algorithms = ("SemiGreedy",)
    parameter = "share"
    spread = (0.05, 0.1, 0.25, 0.5, 0.75, 1)

    def levels(self, formulation: Formulation) -> list[int]:
        return [
            max(round(self.settings.share * formulation.additions), int(self.settings.share > 0))
        ]

    def construct(self, context: Context, parameters: Ints) -> Batch:
        return build_by_rule(context, parameters, _random_first, "SemiGreedy", {"random_first": 1})


def _random_first(choice: Choice) -> Array:
    random = choice.randoms[:, 0]
    greedy = choose_restricted(choice.backend, choice.score_all(), 0, random)
    return choice.backend.xp.where(
        choice.parameter > choice.step, portion(choice.partial.count, random), greedy
    )
