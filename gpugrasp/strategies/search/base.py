"""What the solver asks of a local search."""

from abc import abstractmethod
from typing import ClassVar

from gpugrasp.core.context import Batch, Context, scanning_threads
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import InputError
from gpugrasp.strategies.base import LocalSearch
from gpugrasp.strategies.toolbox import Toolbox


class BuiltInSearch(LocalSearch):
    _refining_share: ClassVar[float] = 1  # the length of `_refine`, as a share of `_improve`'s

    _repairs: ClassVar[bool] = False  # whether it makes its way from an infeasible start
    _algorithms: ClassVar[tuple[str, ...]]

    def improve(self, tools: Toolbox, batch: Batch) -> Batch:
        if reason := self._refusal(tools._formulation):
            raise InputError(f"local search {self.name!r} does not apply here: {reason}")
        return self._improve(tools._context, tools._scored(batch.x, len(batch.x), "your code"))

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        """The algorithms whose kernels this strategy launches."""
        return self._algorithms

    def _threads(self, formulation: Formulation) -> int:
        """Of a GPU, that one step keeps busy."""
        return scanning_threads(formulation)

    def _lanes(self, formulation: Formulation) -> bool:
        """Whether it runs trajectories in groups of lanes."""
        return False

    @abstractmethod
    def _improve(self, context: Context, batch: Batch) -> Batch:
        """Searches from newly constructed solutions, and scores what it returns."""

    def _refine(self, context: Context, batch: Batch) -> Batch:
        """Searches from solutions that are good already, as those from relinking are."""
        return self._improve(context, batch)

    def _refusal(self, formulation: Formulation) -> str | None:
        """Why this strategy has no meaning for the model, if it has none."""
        return None


class SweepingSearch(BuiltInSearch):
    def _threads(self, formulation: Formulation) -> int:
        return formulation.work.sweeping_threads

    def _lanes(self, formulation: Formulation) -> bool:
        return formulation.lanes
