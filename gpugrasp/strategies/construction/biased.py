"""Section 3.7, and the list by cardinality of section 3.1: both draw a rank."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.backends.choice import choose_weighted, restricted
from gpugrasp.backends.rng import portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_choice, check_integer, check_number
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep

_BIASES = {
    "random": lambda rank, order: np.ones_like(rank),
    "linear": lambda rank, order: 1 / rank,
    "log": lambda rank, order: 1 / np.log(rank + 1),
    "exponential": lambda rank, order: np.exp(-np.minimum(rank, 700)),
    "polynomial": lambda rank, order: rank**-order,
}


@dataclass(frozen=True)
class Biased(BuiltInConstruction):
    """Ranks the candidates, and draws one with a probability that falls with its rank r.

    Parameters
    ----------
    bias
        The probability is in proportion to 1 ("random"), 1 / r ("linear"), 1 / log(r + 1) ("log"),
        e^-r ("exponential") or r^-order ("polynomial").
    order
        The power of the polynomial bias.
    alpha
        Restricts the candidates that are ranked, as for `SemiGreedy`. 1 ranks them all.
    """

    name = "biased"
    bias: Literal["random", "linear", "log", "exponential", "polynomial"] = "polynomial"
    order: float = 2.0
    alpha: float = 1.0

    def __post_init__(self) -> None:
        check_choice("bias", self.bias, _BIASES)
        check_number("order", self.order, 0, 30)
        check_number("alpha", self.alpha, 0, 1)


class BiasedStep(ConstructionStep[Biased]):
    algorithms = ("Biased",)
    parameter = "alpha"
    spread = (0.1, 0.2, 0.3, 0.5, 0.7, 1)

    def construct(self, context: Context, parameters: Ints) -> Batch:
        return _by_rank(
            context, parameters, self.settings.bias, float(self.settings.order), by_count=False
        )


@dataclass(frozen=True)
class Cardinality(BuiltInConstruction):
    """Draws uniformly from the best few candidates.

    Parameters
    ----------
    size
        How many of them.
    """

    name = "cardinality"
    size: int = 5

    def __post_init__(self) -> None:
        check_integer("size", self.size, 1)


class CardinalityStep(ConstructionStep[Cardinality]):
    algorithms = ("Biased",)
    parameter = "size"
    spread = (1, 2, 4, 8, 16, 32)

    def levels(self, formulation: Formulation) -> list[int]:
        return [int(self.settings.size)]

    def construct(self, context: Context, parameters: Ints) -> Batch:
        return _by_rank(context, parameters, "random", 0, by_count=True)


def _by_rank(context: Context, parameters: Ints, bias: str, order: float, by_count: bool) -> Batch:
    longest = max(formulation.most_candidates for formulation in context.formulations)
    weights = _BIASES[bias](np.arange(1.0, longest + 1), order)
    totals = np.cumsum(np.rint(weights / weights[0] * 2**30).astype(np.int64))
    running = context.backend.put(np.concatenate([[0], totals]))

    def choose(choice: Choice) -> Array:
        backend = choice.backend
        xp = choice.backend.xp
        values = choice.score_all()
        if by_count:
            listed = xp.minimum(choice.parameter, choice.partial.count)
        else:
            listed = xp.count_nonzero(restricted(backend, values, choice.parameter), axis=1)
        target = portion(backend.take(running, listed), choice.randoms[:, 0])
        rank = xp.searchsorted(running, target, side="right") - 1
        value = backend.pick(xp.sort(values, axis=1, stable=False), rank)
        # Equal candidates share their ranks evenly.
        return choose_weighted(backend, values == value[:, None], choice.randoms[:, 1])

    arguments = {"running": running, "by_count": int(by_count)}
    return build_by_rule(context, parameters, choose, "Biased", arguments)
