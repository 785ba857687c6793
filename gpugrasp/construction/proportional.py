"""Section 3.4: the lower a candidate's greedy value, the likelier it is."""

from dataclasses import dataclass

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Ints
from gpugrasp.backends.choice import choose_weighted, value_range
from gpugrasp.backends.rng import ONE, fraction, portion
from gpugrasp.construction.base import Construction, Turn, construct
from gpugrasp.context import Batch, Context
from gpugrasp.errors import check_number
from gpugrasp.problems.protocol import Model

GRADES = 1 << 15


@dataclass(frozen=True, kw_only=True)
class Proportional(Construction):
    """Draws in inverse proportion to g - min g + offset * (max g - min g).

    The chapter has no offset, and so divides by zero for the best candidate.
    """

    name = "proportional"
    _kernel = "Proportional"
    _parameter, _spread = "offset", (0.0001, 0.001, 0.01, 0.1, 1)
    offset: float = 0.01

    def __post_init__(self) -> None:
        check_number("offset", self.offset, 0, 1)

    def _levels(self, model: Model) -> list[int]:
        return [fraction(self.offset)]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        unused = context.backend.full((1,), 0)
        return construct(context, parameters, _by_inverse, "Proportional", unused, -1)


def grades(backend: Backend, values: Array) -> Array:
    """g - min g, scaled to the range 0 to GRADES."""
    xp = backend.xp
    least, most = value_range(backend, values)
    shift = backend.full(least.shape, 0)
    for _ in range(4):
        shift = xp.where((most - least) >> shift >= ONE, shift + 8, shift)
    span = backend.clip((most - least) >> shift, low=1)
    excess = xp.where(values == BLOCKED, 0, values - least[:, None]) >> shift[:, None]
    return excess * GRADES // span[:, None]


def _by_inverse(turn: Turn) -> Array:
    backend, xp = turn.backend, turn.backend.xp
    offset = backend.clip(portion(GRADES, turn.parameter), low=1)
    weights = ONE // (grades(backend, turn.score_all()) + offset[:, None])
    return choose_weighted(backend, xp.where(turn.real(), weights, 0), turn.randoms[:, 0])
