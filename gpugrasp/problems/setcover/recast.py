"""Solves another binary problem as the set cover to which it is equivalent."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Formulation
from gpugrasp.data.matrices import Sparse
from gpugrasp.problems.setcover.formulation import SetCoverFormulation
from gpugrasp.problems.setcover.pricing import Pricing


@dataclass(frozen=True)
class Disguise:
    """The problem's objective is unit * (the cover's cost + constant) + offset."""

    variables: Ints  # Choosing column j flips variables[j].
    base: Ints  # This is the problem's solution where no column is chosen.
    unit: int | float
    constant: int
    offset: int | float = 0


def as_cover(
    cover: Sparse, costs: Ints, disguise: Disguise, backend: Backend, clock: Clock
) -> Formulation:
    pricing = Pricing(cover, costs, clock, presolve=True, needs_bound=False)
    return _Recast(pricing, pricing.first_core(), backend, disguise)


def bits_as_cover(
    cover: Sparse, variables: Ints, linear: Ints, scale: CostScale, backend: Backend, clock: Clock
) -> Formulation:
    """Minimises linear . x. A column moves its variable away from the cheaper of its two values."""
    base = (linear < 0).astype(np.int64)
    constant = scale.constant + int(linear @ base)
    disguise = Disguise(variables, base, scale.unit, constant, scale.offset)
    return as_cover(cover, np.abs(linear[variables]), disguise, backend, clock)


class _Recast(SetCoverFormulation):
    def __init__(self, pricing: Pricing, core: Ints, backend: Backend, disguise: Disguise) -> None:
        super().__init__(pricing, core, backend)
        self._disguise = disguise
        self.lower_bound = None
        offset = disguise.unit * disguise.constant + disguise.offset
        self.scale = CostScale(disguise.unit * pricing.unit, 0, offset)

    def with_core(self, core: Ints) -> Formulation:
        return _Recast(self._pricing, core, self.backend, self._disguise)

    def _columns(self, solution: Ints) -> Ints:
        return np.flatnonzero((solution != self._disguise.base)[self._disguise.variables])

    def decode(self, row: Host) -> Ints:
        solution = self._disguise.base.copy()
        solution[self._disguise.variables[super().decode(row)]] ^= 1
        return solution

    def encode(self, solution: Ints) -> Host:
        return super().encode(self._columns(solution))
