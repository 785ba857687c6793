"""Section 3.5: learns which values of a scheme's parameter lead to good solutions."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

from gpugrasp.backends.arrays import Ints
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import InputError, check_list
from gpugrasp.strategies.base import Construction
from gpugrasp.strategies.construction.base import BuiltInConstruction
from gpugrasp.strategies.construction.semi_greedy import SemiGreedy


@functools.lru_cache(maxsize=64, typed=True)
def _with_each(scheme: Any, *values: float) -> list[BuiltInConstruction]:
    return [replace(scheme, **{scheme._parameter: value}) for value in values]


@dataclass(frozen=True)
class Reactive(BuiltInConstruction):
    """Learns which value of a construction's parameter gives the best solutions.

    Each trajectory draws a value, with probabilities that are updated after each round.

    Parameters
    ----------
    scheme
        The construction, which is `SemiGreedy` by default.
    values
        Those to choose from. With None, the scheme supplies a spread from greedy to random.
    """

    name = "reactive"
    scheme: Construction = field(default_factory=SemiGreedy)
    values: Sequence[float] | None = None

    def __post_init__(self) -> None:
        built_in = getattr(type(self.scheme), "build", None) is BuiltInConstruction.build
        if not built_in or isinstance(self.scheme, Reactive):
            raise InputError(f"scheme must be another built-in construction, not {self.scheme!r}")
        if self.values is not None:
            object.__setattr__(self, "values", check_list("values", self.values))
            self._schemes()

    @property
    def _varied(self) -> BuiltInConstruction:
        return cast(BuiltInConstruction, self.scheme)

    def _schemes(self) -> list[BuiltInConstruction]:
        return _with_each(self.scheme, *(self.values or self._varied._spread))

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return self._varied._kernels(formulation)

    def _levels(self, formulation: Formulation) -> list[int]:
        return [scheme._levels(formulation)[0] for scheme in self._schemes()]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        return self._varied._build(context, parameters)
