"""Finds the set cover that a formula may be."""

import numpy as np

from gpugrasp.backends.arrays import Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation
from gpugrasp.data.matrices import Sparse
from gpugrasp.lazy import scipy
from gpugrasp.problems.setcover.recast import Disguise, as_cover


def covering_formulation(
    signs: Sparse,
    soft: Ints,
    linear: Ints,
    scale: tuple[int | float, int],
    backend: Backend,
    clock: Clock,
) -> Formulation | None:
    """It is a cover if each variable has one sign throughout, and costs something that way.

    A soft clause counts as a row if one of its variables costs no more than it does, because some
    optimum then satisfies it. The soft clauses come last. `scale` is the unit and the constant.
    """
    lengths = np.diff(signs.indptr)
    costs = signs.data * linear[signs.indices]  # of making each literal true
    if not signs.nnz or lengths.min() == 0 or costs.min() <= 0:
        return None
    cheapest = np.minimum.reduceat(costs, signs.indptr[:-1])
    if (cheapest[len(lengths) - len(soft) :] > soft).any():
        return None
    unit, constant = scale
    resting = (linear < 0).astype(np.int64)
    used = np.flatnonzero(np.bincount(signs.indices))
    disguise = Disguise(used, resting, unit, constant + int(linear @ resting))
    cover = scipy.sparse.csr_array(signs[:, used].astype(bool))
    return as_cover(cover, np.abs(linear[used]), disguise, backend, clock)
