"""Two constructions that draw a rank, and add the candidate that has it.

Heuristic-biased stochastic sampling (Bresina, 1996; section 3.7 of the chapter) draws the rank r in
proportion to a bias b(r). The cardinality-based list of Hart and Shogan (1987; section 3.1) is the
case of a constant bias on the first few ranks. Candidates with equal greedy values are equally
likely.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.backends.choice import choose_weighted, restricted
from gpugrasp.backends.rng import portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep, integer, number, one_of

_FIRST_WEIGHT = 2**30  # Biases are rounded to integers, of which the first rank's is this.
_BIASES = {
    "random": lambda rank, order: np.ones_like(rank),
    "linear": lambda rank, order: 1 / rank,
    "log": lambda rank, order: 1 / np.log(rank + 1),
    "exponential": lambda rank, order: np.exp(-np.minimum(rank, 700)),  # This cannot underflow.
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
        This restricts the candidates that are ranked, as for `SemiGreedy`. 1 ranks them all.
    """

    name = "biased"
    bias: Literal["random", "linear", "log", "exponential", "polynomial"] = one_of(
        "polynomial", _BIASES
    )
    order: float = number(2.0, least=0, most=30)
    alpha: float = number(1.0, least=0, most=1)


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
        The length of the restricted candidate list.
    """

    name = "cardinality"
    size: int = integer(5, least=1)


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
    totals = np.cumsum(np.rint(weights / weights[0] * _FIRST_WEIGHT).astype(np.int64))
    backend, xp = context.backend, context.xp
    running = backend.put(np.concatenate([[0], totals]))  # Entry r sums the first r biases.

    def choose(choice: Choice) -> Array:
        values = choice.values()
        if by_count:
            listed = xp.minimum(choice.parameter, choice.partial.count)
        else:
            listed = xp.count_nonzero(restricted(backend, values, choice.parameter), axis=1)
        target = portion(backend.take(running, listed), choice.randoms[:, 0])
        rank = xp.searchsorted(running, target, side="right") - 1
        value = backend.pick(xp.sort(values, axis=1, stable=False), rank)
        return choose_weighted(backend, values == value[:, None], choice.randoms[:, 1])

    arguments = {"running": running, "by_count": int(by_count)}
    return build_by_rule(context, parameters, choose, "Biased", arguments)
