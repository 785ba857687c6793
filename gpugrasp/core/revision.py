"""The protocol of a formulation whose presolve leaves out parts that a good solution may need.

Such a formulation is never changed. Between rounds, the run replaces it with a revised one, in
which costs mean the same.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation, ReorderedSubsetFormulation


@dataclass(frozen=True)
class Standing:
    """How the search of one instance stands after a round."""

    stalled: int  # This counts the rounds since the last gain.
    search: str  # This names the local search of the leading approach.
    solutions: Callable[[], Sequence[Ints]]  # This gives the incumbent, and then the elite pool.
    clock: Clock


class RevisableFormulation(Formulation):
    def holding(self, solutions: Sequence[Ints]) -> Formulation:
        """Returns this formulation, or one that can encode all these solutions."""
        return self

    def revised(self, standing: Standing) -> Formulation:
        """Returns the formulation for the next round, which can encode the solutions so far."""
        return self

    def choices(self) -> Any:
        """Returns what the revisions have chosen, in the types of JSON, for a checkpoint."""
        return None

    def with_choices(self, choices: Any) -> Formulation:
        return self


class CoreFormulation(RevisableFormulation, ReorderedSubsetFormulation):
    """It searches a core of the problem's items, and a revision chooses another core."""

    @abstractmethod
    def with_core(self, core: Ints) -> Formulation: ...

    def holding(self, solutions: Sequence[Ints]) -> Formulation:
        return self.with_choices(np.unique(np.concatenate([self.order, *solutions])))

    def choices(self) -> Any:
        return self.order.tolist()

    def with_choices(self, choices: Any) -> Formulation:
        if choices is None or np.array_equal(choices, self.order):
            return self
        return self.with_core(np.array(choices, np.int64))


def holding(formulation: Formulation, solutions: Sequence[Ints]) -> Formulation:
    return (
        formulation.holding(solutions)
        if isinstance(formulation, RevisableFormulation)
        else formulation
    )
