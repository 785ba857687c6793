"""Reactive GRASP (Prais and Ribeiro, 2000; section 3.5 of the chapter).

It learns which values of a scheme's parameter lead to good solutions. As the chapter suggests, it
applies to any scheme, and not only to semi-greedy construction. This file only lists the values.
The engine draws one for each trajectory, with the probabilities of engine/memory/reactive.py.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

from gpugrasp.backends.arrays import Ints
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import InputError, check_list
from gpugrasp.strategies.base import Construction
from gpugrasp.strategies.construction.semi_greedy import SemiGreedy
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep, step_for


@functools.lru_cache(maxsize=64, typed=True)
def _with_each(scheme: Any, *values: float) -> list[ConstructionStep[Any]]:
    """Returns the scheme's step for each value of its parameter, which checks the values."""
    step = step_for(scheme)
    return [step_for(replace(scheme, **{step.parameter: value})) for value in values or step.spread]


@dataclass(frozen=True)
class Reactive(BuiltInConstruction):
    """Learns which value of a construction's parameter gives the best solutions.

    Each trajectory draws a value, with probabilities that are updated after each round.

    Parameters
    ----------
    scheme
        The construction, which is `SemiGreedy` by default.
    values
        The values to choose from. With None, the scheme supplies a spread from greedy to random.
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
            _with_each(self.scheme, *self.values)


class ReactiveStep(ConstructionStep[Reactive]):
    @property
    def scheme(self) -> ConstructionStep[Any]:
        return cast("ConstructionStep[Any]", step_for(self.settings.scheme))

    def kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return self.scheme.kernels(formulation)

    def levels(self, formulation: Formulation) -> list[int]:
        steps = _with_each(self.settings.scheme, *self.settings.values or ())
        return [step.levels(formulation)[0] for step in steps]

    def construct(self, context: Context, parameters: Ints) -> Batch:
        return self.scheme.construct(context, parameters)
