"""Two constructions that draw a candidate in proportion to a weight.

In proportional greedy construction (Resende and Werneck, 2004; section 3.4 of the chapter), the
weight is inversely proportional to g - min g, for the greedy value g. We add an offset, without
which the best candidate would have an infinite weight.

With long-term memory (Fleurent and Glover, 1999; section 3.6), the weight grows with the share of
elite solutions that hold the element.

Both first scale g - min g to a grade from 0 to GRADES. Weights are integers, so every back end
draws the same candidate, and the best candidate's weight is never 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arguments import PerInstance
from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints, NumPyBackend
from gpugrasp.backends.choice import choose_weighted, restricted, value_range
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import ONE, portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_list, check_number
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep, number

GRADES = constant("strategies/construction/proportional.h", "kGrades")
_LAMBDA_UNIT = constant("strategies/construction/proportional.h", "kLambdaUnit")


@dataclass(frozen=True)
class Proportional(BuiltInConstruction):
    """Draws in inverse proportion to g - min g + offset * (max g - min g), for greedy values g.

    Parameters
    ----------
    offset
        This keeps the best candidate's divisor above zero. A larger one draws more evenly.
    """

    name = "proportional"
    offset: float = number(0.01, least=0, most=1)


class ProportionalStep(ConstructionStep[Proportional]):
    algorithms = ("Proportional",)
    parameter = "offset"
    spread = (0.0001, 0.001, 0.01, 0.1, 1)

    def construct(self, context: Context, parameters: Ints) -> Batch:
        no_memory = {"frequency": context.backend.full((1,), 0), "lambda_units": -1}
        return build_by_rule(context, parameters, _by_inverse, "Proportional", no_memory)


@dataclass(frozen=True)
class LongTermMemory(BuiltInConstruction):
    """Draws candidates in proportion to K = lambda * merit + I, so elite elements are favoured.

    Merit runs from 1 for the least greedy value to 0 for the largest. I is the share of elite
    solutions that hold the element.

    Parameters
    ----------
    alpha
        This restricts the candidates, as for `SemiGreedy`.
    schedule
        The value of lambda in each round. It repeats.
    """

    name = "long-term-memory"
    alpha: float = number(0.3, least=0, most=1)
    schedule: Sequence[float] = (4.0, 1.0, 0.25, 0.0625)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "schedule", check_list("schedule", self.schedule))
        for value in self.schedule:
            check_number("each lambda", value, 0, 1000)


class LongTermMemoryStep(ConstructionStep[LongTermMemory]):
    algorithms = ("Proportional",)
    parameter = "alpha"
    spread = (0.1, 0.2, 0.3, 0.5, 0.7, 1)

    def construct(self, context: Context, parameters: Ints) -> Batch:
        backend, schedule = context.backend, self.settings.schedule
        lambda_units = round(_LAMBDA_UNIT * schedule[(context.round - 1) % len(schedule)])
        pools = map(context.elite, context.instances.tolist())
        frequency = list(map(backend.put, map(_frequency, context.formulations, pools)))

        def by_memory(choice: Choice) -> Array:
            values = choice.values()
            memory = backend.take(frequency[0], choice.partial.element(choice.slots()))
            weights = (
                1 + lambda_units * (GRADES - _grades(backend, values)) // _LAMBDA_UNIT + memory
            )
            listed = backend.xp.where(restricted(backend, values, choice.parameter), weights, 0)
            return choose_weighted(backend, listed, choice.randoms[:, 0])

        arguments = {"frequency": PerInstance(frequency), "lambda_units": lambda_units}
        return build_by_rule(context, parameters, by_memory, "Proportional", arguments)


def _frequency(formulation: Formulation, elite: Host) -> Ints:
    """Returns the share of the elite solutions that hold each element, from 0 to GRADES."""
    space = formulation.space
    if not len(elite):
        return np.zeros(space.elements, np.int64)
    best = np.broadcast_to(elite[0], elite.shape)
    aligned = space.align(NumPyBackend(), best, elite, np.array([formulation.size]))
    counts = np.bincount(space.elements_in(aligned), minlength=space.elements)
    return (GRADES * (counts / len(elite))).astype(np.int64)


def _grades(backend: Backend, values: Array) -> Array:
    least, most = value_range(backend, values)
    shift = backend.full(least.shape, 0)
    for _ in range(4):  # A wide range loses up to four bytes, so that the product fits in 64 bits.
        shift = backend.xp.where((most - least) >> shift >= ONE, shift + 8, shift)
    span = backend.clip((most - least) >> shift, low=1)
    excess = backend.xp.where(values == BLOCKED, 0, values - least[:, None]) >> shift[:, None]
    return excess * GRADES // span[:, None]


def _by_inverse(choice: Choice) -> Array:
    backend = choice.backend
    offset = backend.clip(portion(GRADES, choice.parameter), low=1)
    weights = ONE // (_grades(backend, choice.values()) + offset[:, None])
    listed = backend.xp.where(choice.occupied(), weights, 0)
    return choose_weighted(backend, listed, choice.randoms[:, 0])
