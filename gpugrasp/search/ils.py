"""Iterated local search and variable neighbourhood search: kick, descend, keep the better."""

import math
from dataclasses import dataclass

from gpugrasp.context import Batch, Context
from gpugrasp.errors import check_integer
from gpugrasp.problems.protocol import Model
from gpugrasp.search.base import LocalSearch
from gpugrasp.search.best import descend


@dataclass(frozen=True, kw_only=True)
class ILS(LocalSearch):
    """Makes `kicks` random moves and descends, `iterations` times, and accepts what is no worse.

    With None for `iterations`, the search grows from round to round.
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


@dataclass(frozen=True, kw_only=True)
class VNS(LocalSearch):
    """As ILS, but the k-th neighbourhood is k random moves. After a failure k grows, up to
    `kicks`, and after a gain it starts again at 1."""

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
    def count(model: Model) -> int:
        return iterations or math.ceil(4 * math.sqrt(context.effort(model)))

    context, xp = context.aside(), context.xp
    limits = context.per_row(count, len(batch))
    most = context.per_row(lambda model: kicks or 3 + model.additions // 10, len(batch))
    strength = xp.ones_like(most) if varying else most
    batch = descend(context, batch)
    for step in context.steps(max(map(count, context.models))):
        found = descend(context, batch, strength)
        if varying:
            strength = xp.where(found.cost < batch.cost, 1, strength % most + 1)
        batch = context.where((found.cost <= batch.cost) & (limits > step), found, batch)
    return batch
