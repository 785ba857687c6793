"""Iterated local search and variable neighbourhood search: kick, descend, keep the better."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Array
from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_integer
from gpugrasp.strategies.search.best import descend
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep


@dataclass(frozen=True)
class _Iterated(BuiltInSearch):
    iterations: int | None = None
    kicks: int | None = None

    def __post_init__(self) -> None:
        check_integer("iterations", self.iterations, 1)
        check_integer("kicks", self.kicks, 1)


@dataclass(frozen=True)
class ILS(_Iterated):
    """Iterated local search: makes random moves and descends, and accepts what is no worse.

    Parameters
    ----------
    iterations
        How many times. With None, the search grows from round to round.
    kicks
        The number of random moves each time. With None, it follows the instance's size.
    """

    name = "ils"


@dataclass(frozen=True)
class VNS(_Iterated):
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


class IteratedStep(SearchStep[_Iterated]):
    algorithms = ("Best",)

    def improve(self, context: Context, batch: Batch) -> Batch:
        def count(formulation: Formulation) -> int:
            return self.settings.iterations or math.ceil(4 * math.sqrt(context.effort(formulation)))

        def per_row(function: Callable[[Formulation], int]) -> Array:
            values = np.array([function(each) for each in context.formulations], np.int64)
            return context.backend.put(np.repeat(values, len(batch) // len(values)))

        context, xp = context.with_own_random_stream(), context.xp
        limits = per_row(count)
        most = per_row(lambda formulation: self.settings.kicks or 3 + formulation.additions // 10)
        kinds = per_row(lambda formulation: len(formulation.moves.neighbourhoods))
        failures = xp.zeros_like(most)  # These count from the last gain.
        batch = descend(context, batch)
        for step in context.steps(max(map(count, context.formulations))):
            if isinstance(self.settings, VNS):
                found = descend(context, batch, 1 + failures // kinds, failures % kinds)
                failures = xp.where(found.cost < batch.cost, 0, (failures + 1) % (most * kinds))
            else:
                found = descend(context, batch, most)
            batch = batches.where(
                context, (found.cost <= batch.cost) & (limits > step), found, batch
            )
        return batch
