"""Section 3.3: random at first, and greedy after."""

from dataclasses import dataclass

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.backends.choice import choose_restricted
from gpugrasp.backends.rng import portion
from gpugrasp.construction.base import Construction, Turn, construct
from gpugrasp.context import Batch, Context
from gpugrasp.errors import check_number
from gpugrasp.problems.protocol import Model


@dataclass(frozen=True, kw_only=True)
class RandomPlusGreedy(Construction):
    """Adds a `share` of a solution's elements at random, and the rest greedily."""

    name = "random-plus-greedy"
    _kernel = "SemiGreedy"
    _parameter, _spread = "share", (0.05, 0.1, 0.25, 0.5, 0.75, 1)
    share: float = 0.25

    def __post_init__(self) -> None:
        check_number("share", self.share, 0, 1)

    def _levels(self, model: Model) -> list[int]:
        return [max(round(self.share * model.additions), int(self.share > 0))]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        return construct(context, parameters, _random_first, "SemiGreedy", 1)


def _random_first(turn: Turn) -> Array:
    backend, random = turn.backend, turn.randoms[:, 0]
    greedy = choose_restricted(backend, turn.score_all(), 0, random)
    return backend.xp.where(turn.parameter > turn.step, portion(turn.partial.count, random), greedy)
