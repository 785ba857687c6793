"""Recognises a formula that is a set cover."""

import numpy as np

from gpugrasp.backends.arrays import Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Formulation
from gpugrasp.data.matrices import Sparse
from gpugrasp.problems.setcover.recast import bits_as_cover


def covering_formulation(
    signs: Sparse,
    soft: Ints,
    linear: Ints,
    scale: CostScale,
    backend: Backend,
    clock: Clock,
) -> Formulation | None:
    """A formula is a cover if each variable has one sign throughout, and that literal has a cost.

    A soft clause counts as a row if one of its variables costs no more than it does, because some
    optimum then satisfies it. The soft clauses come last in `signs`.
    """
    lengths = np.diff(signs.indptr)
    costs = signs.data * linear[signs.indices]  # This is the cost of making each literal true.
    if not signs.nnz or lengths.min() == 0 or costs.min() <= 0:
        return None
    cheapest = np.minimum.reduceat(costs, signs.indptr[:-1])
    if (cheapest[len(lengths) - len(soft) :] > soft).any():
        return None
    used = np.flatnonzero(np.bincount(signs.indices))
    return bits_as_cover(signs[:, used].astype(bool), used, linear, scale, backend, clock)
