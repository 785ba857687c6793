"""Variable-depth search, after Kernighan and Lin (1970).

It is one of the very large-scale neighbourhood searches that section 1 of the chapter mentions. A
chain is a tabu search whose tenure equals its length. A trajectory moves to the best point of a
chain only if that improves, so unless time runs out the result is a local optimum.
"""

from dataclasses import dataclass

from gpugrasp.core.context import Batch, Context, rows_where
from gpugrasp.strategies.search.best import descend
from gpugrasp.strategies.search.tabu import MAX_TENURE, tabu_search
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep, integer

_DEFAULT_DEPTH = 256  # A smaller instance gets one move for each entry of a solution.


@dataclass(frozen=True)
class VariableDepth(BuiltInSearch):
    """Chains best moves, worsening ones too, and keeps the best point of the chain.

    No move of a chain is undone within it. The search repeats until a chain gains nothing.

    Parameters
    ----------
    depth
        The most moves in a chain. With None, it follows the instance's size.
    """

    name = "variable-depth"
    depth: int | None = integer(None, least=1, most=MAX_TENURE)


class VariableDepthStep(SearchStep[VariableDepth]):
    algorithms = ("Best", "Tabu")

    def improve(self, context: Context, batch: Batch) -> Batch:
        context = context.with_own_random_stream()
        depth = context.each(
            lambda formulation: int(self.settings.depth or min(formulation.size, _DEFAULT_DEPTH))
        )
        batch = descend(context, batch)
        active = context.backend.full((len(batch),), 1, "bool")
        for _ in context.steps():
            found = tabu_search(context, batch, depth, depth, 0)
            active = active & (found.cost < batch.cost)
            if not context.xp.any(active):
                break
            batch = rows_where(context, active, found, batch)
        return batch
