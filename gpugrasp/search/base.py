"""What a local search is."""

from abc import ABC, abstractmethod
from typing import ClassVar

from gpugrasp.context import Batch, Context


class LocalSearch(ABC):
    name: ClassVar[str]

    @abstractmethod
    def _improve(self, context: Context, batch: Batch) -> Batch:
        """Searches from newly constructed solutions, and scores what it returns."""

    def _refine(self, context: Context, batch: Batch) -> Batch:
        """Searches from solutions that are good already, as those from relinking are."""
        return self._improve(context, batch)
