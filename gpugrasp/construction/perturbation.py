"""Section 3.8: pure greedy on perturbed costs."""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED, Array, Ints
from gpugrasp.backends.choice import choose_restricted, value_range
from gpugrasp.backends.rng import ONE, draw, fraction, portion
from gpugrasp.construction.base import Construction, Turn, construct
from gpugrasp.context import Batch, Context
from gpugrasp.errors import check_number
from gpugrasp.problems.protocol import Model


@dataclass(frozen=True, kw_only=True)
class Perturbation(Construction):
    """Each trajectory scales each element's cost by its own factor, drawn once and uniformly
    from 1 - `strength` to 1 + `strength`, and then always adds the best candidate."""

    name = "perturbation"
    _kernel = "Perturbation"
    _parameter, _spread = "strength", (0.01, 0.05, 0.1, 0.25, 0.5, 1)
    strength: float = 0.25

    def __post_init__(self) -> None:
        check_number("strength", self.strength, 0, 1)

    def _levels(self, model: Model) -> list[int]:
        return [fraction(self.strength)]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        return construct(context, parameters, _by_noise, "Perturbation", 0)


def _by_noise(turn: Turn) -> Array:
    backend, xp, values = turn.backend, turn.backend.xp, turn.score_all()
    least, most = value_range(backend, values)
    # Small integers are scaled up first, or the noise would round to nothing.
    scale = 1 << (20 * backend.cast(xp.maximum(most, -least) < ONE))
    values = xp.where(turn.real(), values, 0) * scale[:, None]
    reach = portion(xp.abs(values), turn.parameter[:, None])
    noise = draw(turn.key[:, None], -1, turn.partial.element(turn.slots()))
    noisy = xp.where(turn.real(), values - reach + portion(2 * reach, noise), BLOCKED)
    return choose_restricted(backend, noisy, 0, turn.randoms[:, 0])
