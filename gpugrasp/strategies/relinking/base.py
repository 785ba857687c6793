"""What the solver asks of a relinking."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import InputError
from gpugrasp.strategies.base import Relinking
from gpugrasp.strategies.toolbox import Toolbox


class BuiltInRelinking(Relinking):
    _algorithms: ClassVar[tuple[str, ...]] = ()

    def relink(self, tools: Toolbox, batch: Batch, guides: Batch) -> Batch:
        if reason := self._refusal(tools._formulation):
            raise InputError(f"relinking {self.name!r} does not apply here: {reason}")
        ends = (tools._scored(end.x, len(batch.x), "your code") for end in (batch, guides))
        return self._relink(tools._context, *ends)

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        """The algorithms whose kernels this strategy launches."""
        return self._algorithms

    @abstractmethod
    def _relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        """For each row, a scored solution that combines it with its guide."""

    def _refusal(self, formulation: Formulation) -> str | None:
        """Why this strategy has no meaning for the model, if it has none."""
        return None

    def _merge(self, context: Context, relinked: Batch, refined: Batch) -> Batch:
        """What to keep of a relinked solution and of the local search from it."""
        return context.better(refined, relinked)


@dataclass(frozen=True, kw_only=True)
class NoRelinking(BuiltInRelinking):
    """Plain GRASP, as in Algorithm 2."""

    name = "none"

    def _relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        return batch
