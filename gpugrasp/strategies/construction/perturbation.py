"""Construction with cost perturbation, from section 3.8 of the chapter.

The chapter credits Canuto, Resende and Ribeiro (2001) and Ribeiro, Uchoa and Werneck (2002), and
likens it to the noising method of Charon and Hudry (1993). Our variant perturbs the greedy values
and not the instance. An element's factor depends only on the key, so it is the same at every step.
"""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED, Array, Ints
from gpugrasp.backends.choice import choose_restricted, value_range
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import ONE, draw, portion
from gpugrasp.core.context import Batch, Context
from gpugrasp.strategies.construction.base import Choice, build_by_rule
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep, number

_SCALE_BITS = constant("strategies/construction/perturbation.h", "kScaleBits")


@dataclass(frozen=True)
class Perturbation(BuiltInConstruction):
    """Always adds the best candidate, on costs that each trajectory scales at random.

    Parameters
    ----------
    strength
        Each element's factor is drawn once, uniformly from 1 - strength to 1 + strength.
    """

    name = "perturbation"
    strength: float = number(0.25, least=0, most=1)


class PerturbationStep(ConstructionStep[Perturbation]):
    algorithms = ("Perturbation",)
    parameter = "strength"
    spread = (0.01, 0.05, 0.1, 0.25, 0.5, 1)

    def construct(self, context: Context, parameters: Ints) -> Batch:
        return build_by_rule(context, parameters, _by_noise, "Perturbation", {"unused": 0})


def _by_noise(choice: Choice) -> Array:
    backend, xp = choice.backend, choice.backend.xp
    values = choice.values()
    least, most = value_range(backend, values)
    # Small integers are scaled up first, or the noise would round to nothing.
    scale = 1 << (_SCALE_BITS * backend.cast(xp.maximum(most, -least) < ONE))
    values = xp.where(choice.occupied(), values, 0) * scale[:, None]
    reach = portion(xp.abs(values), choice.parameter[:, None])
    noise = draw(choice.key[:, None], -1, choice.partial.element(choice.slots()))
    noisy = xp.where(choice.occupied(), values - reach + portion(2 * reach, noise), BLOCKED)
    return choose_restricted(backend, noisy, 0, choice.randoms[:, 0])
