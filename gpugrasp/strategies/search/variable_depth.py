"""Variable-depth search, after Kernighan and Lin: a very large neighbourhood."""

from dataclasses import dataclass

from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context
from gpugrasp.errors import check_integer
from gpugrasp.strategies.search.best import descend
from gpugrasp.strategies.search.tabu import MAX_TENURE, tabu_search
from gpugrasp.strategies.steps import BuiltInSearch, SearchStep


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
    depth: int | None = None

    def __post_init__(self) -> None:
        check_integer("depth", self.depth, 1, MAX_TENURE)


class VariableDepthStep(SearchStep[VariableDepth]):
    algorithms = ("Best", "Tabu")

    def improve(self, context: Context, batch: Batch) -> Batch:
        context = context.with_own_random_stream()
        depth = context.each(
            lambda formulation: int(self.settings.depth or min(formulation.size, 256))
        )
        batch = descend(context, batch)
        active = context.backend.full((len(batch),), 1, "bool")
        for _ in context.steps():
            found = tabu_search(context, batch, depth, depth, 0)
            active = active & (found.cost < batch.cost)
            if not context.xp.any(active):
                break
            batch = batches.where(context, active, found, batch)
        return batch
