"""Section 3.5: learns which values of a scheme's parameter lead to good solutions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gpugrasp.backends.arrays import Ints
from gpugrasp.construction.base import Construction
from gpugrasp.construction.semi_greedy import SemiGreedy
from gpugrasp.context import Batch, Context
from gpugrasp.errors import InputError, check_list
from gpugrasp.problems.protocol import Model


@dataclass(frozen=True, kw_only=True)
class Reactive(Construction):
    """Each trajectory builds by `scheme`, with its parameter drawn from `values`.

    The probabilities are kept by gpugrasp/memory/reactive.py. With None for `values`, the scheme
    supplies a spread from greedy to random.
    """

    name = "reactive"
    scheme: Construction = field(default_factory=SemiGreedy)
    values: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.scheme, Construction) or isinstance(self.scheme, Reactive):
            raise InputError(f"scheme must be another construction, not {self.scheme!r}")
        if self.values is not None:
            object.__setattr__(self, "values", check_list("values", self.values))
            self._schemes()

    def _schemes(self) -> list[Construction]:
        scheme: Any = self.scheme
        return [replace(scheme, **{scheme._parameter: v}) for v in self.values or scheme._spread]

    def _kernels(self, model: Model) -> tuple[str, ...]:
        return self.scheme._kernels(model)

    def _levels(self, model: Model) -> list[int]:
        return [scheme._levels(model)[0] for scheme in self._schemes()]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        return self.scheme._build(context, parameters)
