"""Iterated local search and variable neighbourhood search, from section 1 of the chapter.

Both perturb a local optimum with random moves, descend again, and accept the result if it is no
worse, so the current solution is always the best. Iterated local search (Baxter, 1981; Baum, 1986;
Martin, Otto and Felten, 1991) always makes as many random moves. Variable neighbourhood search
(Hansen and Mladenović, 1999) changes their neighbourhood and their number after each failure.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Array
from gpugrasp.core.context import Batch, Context, rows_where
from gpugrasp.core.formulation import Formulation
from gpugrasp.strategies.search.best import descend
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep, integer

_ITERATIONS = 4  # By default, this is multiplied by the square root of the effort.
_LEAST_KICKS = 3
_ADDITIONS_PER_KICK = 10  # By default, there is one more kick for this many elements of a solution.


@dataclass(frozen=True)
class _Iterated(BuiltInSearch):
    iterations: int | None = integer(None, least=1)
    kicks: int | None = integer(None, least=1)


@dataclass(frozen=True)
class ILS(_Iterated):
    """Iterated local search: makes random moves and descends, and accepts what is no worse.

    Parameters
    ----------
    iterations
        The number of descents. With None, the search grows from round to round.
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
        The number of shakes. With None, the search grows from round to round.
    kicks
        The most random moves in a shake. With None, it follows the instance's size.
    """

    name = "vns"


class IteratedStep(SearchStep[_Iterated]):
    algorithms = ("Best",)

    def improve(self, context: Context, batch: Batch) -> Batch:
        def iterations(formulation: Formulation) -> int:
            return self.settings.iterations or math.ceil(
                _ITERATIONS * math.sqrt(context.effort(formulation))
            )

        def per_row(function: Callable[[Formulation], int]) -> Array:
            values = np.array([function(each) for each in context.formulations], np.int64)
            return context.backend.put(np.repeat(values, len(batch) // len(values)))

        context, xp = context.with_own_random_stream(), context.xp
        limits = per_row(iterations)
        kicks_per_row = per_row(
            lambda formulation: (
                self.settings.kicks or _LEAST_KICKS + formulation.additions // _ADDITIONS_PER_KICK
            )
        )
        neighbourhoods = per_row(lambda formulation: len(formulation.moves.neighbourhoods))
        failures = xp.zeros_like(kicks_per_row)  # These count from the last improvement.
        batch = descend(context, batch)
        for step in context.steps(max(map(iterations, context.formulations))):
            if isinstance(self.settings, VNS):
                found = descend(
                    context, batch, 1 + failures // neighbourhoods, failures % neighbourhoods
                )
                failures = xp.where(
                    found.cost < batch.cost, 0, (failures + 1) % (kicks_per_row * neighbourhoods)
                )
            else:
                found = descend(context, batch, kicks_per_row)
            batch = rows_where(context, (found.cost <= batch.cost) & (limits > step), found, batch)
        return batch
