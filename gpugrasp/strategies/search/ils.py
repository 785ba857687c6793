"""Iterated local search and variable neighbourhood search: kick, descend, keep the better."""

import math
from dataclasses import dataclass

from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_integer
from gpugrasp.strategies.search.base import BuiltInSearch
from gpugrasp.strategies.search.best import descend


@dataclass(frozen=True)
class ILS(BuiltInSearch):
    """Iterated local search: makes random moves and descends, and accepts what is no worse.

    Parameters
    ----------
    iterations
        How many times. With None, the search grows from round to round.
    kicks
        The number of random moves each time. With None, it follows the instance's size.
    """

    name = "ils"
    _algorithms = ("Best",)
    iterations: int | None = None
    kicks: int | None = None

    def __post_init__(self) -> None:
        check_integer("iterations", self.iterations, 1)
        check_integer("kicks", self.kicks, 1)

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return _iterate(context, batch, self.iterations, self.kicks, varying=False)


@dataclass(frozen=True)
class VNS(BuiltInSearch):
    """Variable neighbourhood search: shakes a solution and descends, and accepts what is no worse.

    Shakes take their random moves from each of the problem's neighbourhoods in turn. They get
    longer after each failure, and start again at one move after a gain.

    Parameters
    ----------
    iterations
        How many shakes. With None, the search grows from round to round.
    kicks
        The most random moves in a shake. With None, it follows the instance's size.
    """

    name = "vns"
    _algorithms = ("Best",)
    iterations: int | None = None
    kicks: int | None = None

    def __post_init__(self) -> None:
        check_integer("iterations", self.iterations, 1)
        check_integer("kicks", self.kicks, 1)

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return _iterate(context, batch, self.iterations, self.kicks, varying=True)


def _iterate(
    context: Context, batch: Batch, iterations: int | None, kicks: int | None, varying: bool
) -> Batch:
    def count(formulation: Formulation) -> int:
        return iterations or math.ceil(4 * math.sqrt(context.effort(formulation)))

    context, xp = context.aside(), context.xp
    limits = context.per_row(count, len(batch))
    most = context.per_row(lambda formulation: kicks or 3 + formulation.additions // 10, len(batch))
    kinds = context.per_row(lambda formulation: len(formulation.neighbourhoods), len(batch))
    failures = xp.zeros_like(most)  # since the last gain
    batch = descend(context, batch)
    for step in context.steps(max(map(count, context.formulations))):
        if varying:
            found = descend(context, batch, 1 + failures // kinds, failures % kinds)
            failures = xp.where(found.cost < batch.cost, 0, (failures + 1) % (most * kinds))
        else:
            found = descend(context, batch, most)
        batch = context.where((found.cost <= batch.cost) & (limits > step), found, batch)
    return batch
