"""Finds the independent set that a QUBO may be."""

import numpy as np

from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation
from gpugrasp.data.matrices import values_of
from gpugrasp.lazy import scipy
from gpugrasp.problems.quadratic.formulation import Quadratic
from gpugrasp.problems.setcover.recast import Disguise, as_cover


def covering_formulation(function: Quadratic, backend: Backend, clock: Clock) -> Formulation | None:
    """It is one if every coupling is a penalty that outweighs the reward of one of its two bits.

    Some optimum then has no coupled pair set, and the bits that are 0 cover all the couplings.
    """
    rewards = -function.linear
    if values_of(function.weights).min(initial=0) < 0:
        return None
    pairs = scipy.sparse.coo_array(scipy.sparse.triu(function.weights, 1))
    ends = np.column_stack([pairs.row, pairs.col])
    smaller = rewards[ends].min(axis=1)
    if (pairs.data < smaller).any() or not (smaller > 0).any():
        return None
    used, columns = np.unique(ends[smaller > 0].ravel(), return_inverse=True)
    starts = np.arange(0, len(columns) + 1, 2)
    cover = scipy.sparse.csr_array((np.ones(len(columns), bool), columns, starts))
    resting = (rewards > 0).astype(np.int64)
    constant = int(function.linear @ resting)
    disguise = Disguise(used, resting, function.unit, constant, function.offset)
    return as_cover(cover, rewards[used], disguise, backend, clock)
