"""Section 3.6: favours the elements that elite solutions share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arguments import PerInstance
from gpugrasp.backends.arrays import Array, Host, Ints, NumPyBackend
from gpugrasp.backends.choice import choose_weighted, restricted
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_list, check_number
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.construction.proportional import GRADES, grades
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep


@dataclass(frozen=True)
class LongTermMemory(BuiltInConstruction):
    """Draws candidates in proportion to K = lambda * merit + I, so elite elements are favoured.

    Merit runs from 1 for the least greedy value to 0 for the largest. I is the share of elite
    solutions that hold the element.

    Parameters
    ----------
    alpha
        Restricts the candidates, as for `SemiGreedy`.
    schedule
        The value of lambda in each round. It repeats.
    """

    name = "long-term-memory"
    alpha: float = 0.3
    schedule: Sequence[float] = (4.0, 1.0, 0.25, 0.0625)

    def __post_init__(self) -> None:
        check_number("alpha", self.alpha, 0, 1)
        object.__setattr__(self, "schedule", check_list("schedule", self.schedule))
        for value in self.schedule:
            check_number("each lambda", value, 0, 1000)


class LongTermMemoryStep(ConstructionStep[LongTermMemory]):
    algorithms = ("Proportional",)
    parameter = "alpha"
    spread = (0.1, 0.2, 0.3, 0.5, 0.7, 1)

    def construct(self, context: Context, parameters: Ints) -> Batch:
        greed = round(
            256 * self.settings.schedule[(context.round - 1) % len(self.settings.schedule)]
        )
        shares = [
            context.backend.put(
                (GRADES * frequencies(formulation, context.elite(instance))).astype(np.int64)
            )
            for formulation, instance in zip(
                context.formulations, context.instances.tolist(), strict=True
            )
        ]

        def choose(choice: Choice) -> Array:
            backend = choice.backend
            values = choice.score_all()
            memory = backend.take(shares[0], choice.partial.element(choice.slots()))
            weights = 1 + greed * (GRADES - grades(backend, values)) // 256 + memory
            listed = backend.xp.where(restricted(backend, values, choice.parameter), weights, 0)
            return choose_weighted(backend, listed, choice.randoms[:, 0])

        arguments = {"frequency": PerInstance(shares), "greed": greed}
        return build_by_rule(context, parameters, choose, "Proportional", arguments)


def frequencies(formulation: Formulation, elite: Host) -> Host:
    """Returns the share of the elite solutions that hold each element, or 0 if there are none."""
    space = formulation.space
    if not len(elite):
        return np.zeros(space.elements)
    best = np.broadcast_to(elite[0], elite.shape)
    aligned = space.align(NumPyBackend(), best, elite, np.array([formulation.size]))
    return np.bincount(space.elements_in(aligned), minlength=space.elements) / len(elite)
