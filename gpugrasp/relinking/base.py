"""What a relinking is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from gpugrasp.context import Batch, Context
from gpugrasp.problems.protocol import Model


class Relinking(ABC):
    name: ClassVar[str]
    _algorithms: ClassVar[tuple[str, ...]] = ()

    def _kernels(self, model: Model) -> tuple[str, ...]:
        """The algorithms whose kernels this strategy launches."""
        return self._algorithms

    @abstractmethod
    def _relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        """For each row, a scored solution that combines it with its guide."""

    def _refusal(self, model: Model) -> str | None:
        """Why this strategy has no meaning for the model, if it has none."""
        return None

    def _merge(self, context: Context, relinked: Batch, refined: Batch) -> Batch:
        """What to keep of a relinked solution and of the local search from it."""
        return context.better(refined, relinked)


@dataclass(frozen=True, kw_only=True)
class NoRelinking(Relinking):
    """Plain GRASP, as in Algorithm 2."""

    name = "none"

    def _relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        return batch
