"""Recognises other binary problems that are set covers, and solves them as such."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Formulation
from gpugrasp.data.matrices import Matrix, Sparse, values_of
from gpugrasp.lazy import scipy
from gpugrasp.problems.setcover.formulation import SetCoverFormulation
from gpugrasp.problems.setcover.lagrangian import Pricing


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


def formula_as_cover(
    signs: Sparse, soft: Ints, linear: Ints, scale: CostScale, backend: Backend, clock: Clock
) -> Formulation | None:
    """A formula is a cover if each variable has one sign throughout, and that literal has a cost.

    A soft clause counts as a row if one of its variables costs no more than it does, because some
    optimum then satisfies it. The arguments are as for `MaxSatFormulation`.
    """
    lengths = np.diff(signs.indptr)
    costs = signs.data * linear[signs.indices]  # This is the cost of making each literal true.
    if not signs.nnz or lengths.min() == 0 or costs.min() <= 0:
        return None
    cheapest = np.minimum.reduceat(costs, signs.indptr[:-1])
    if (cheapest[len(lengths) - len(soft) :] > soft).any():
        return None
    used = np.flatnonzero(np.bincount(signs.indices))
    return _bits_as_cover(signs[:, used].astype(bool), used, linear, scale, backend, clock)


def qubo_as_cover(
    linear: Ints, weights: Matrix, scale: CostScale, backend: Backend, clock: Clock
) -> Formulation | None:
    """A QUBO is a cover if every coupling is a penalty that outweighs one of its bits' rewards.

    Some optimum is then an independent set, and the bits that are 0 cover all the couplings.
    """
    if values_of(weights).min(initial=0) < 0:
        return None
    pairs = scipy.sparse.coo_array(scipy.sparse.triu(weights, 1))
    ends = np.column_stack([pairs.row, pairs.col])
    lesser_reward = (-linear)[ends].min(axis=1)
    if (pairs.data < lesser_reward).any() or not (lesser_reward > 0).any():
        return None
    used, columns = np.unique(ends[lesser_reward > 0].ravel(), return_inverse=True)
    starts = np.arange(0, len(columns) + 1, 2)
    cover = scipy.sparse.csr_array((np.ones(len(columns), bool), columns, starts))
    return _bits_as_cover(cover, used, linear, scale, backend, clock)


def _bits_as_cover(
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
