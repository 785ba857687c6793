"""What a local search is."""

from abc import ABC, abstractmethod
from typing import ClassVar

from gpugrasp.context import Batch, Context
from gpugrasp.problems.protocol import Model


class LocalSearch(ABC):
    name: ClassVar[str]
    _refining_share: ClassVar[float] = 1  # the length of `_refine`, as a share of `_improve`'s

    _algorithms: ClassVar[tuple[str, ...]]

    def _kernels(self, model: Model) -> tuple[str, ...]:
        """The algorithms whose kernels this strategy launches."""
        return self._algorithms

    @abstractmethod
    def _improve(self, context: Context, batch: Batch) -> Batch:
        """Searches from newly constructed solutions, and scores what it returns."""

    def _refine(self, context: Context, batch: Batch) -> Batch:
        """Searches from solutions that are good already, as those from relinking are."""
        return self._improve(context, batch)

    def _refusal(self, model: Model) -> str | None:
        """Why this strategy has no meaning for the model, if it has none."""
        return None
