"""Recognises a QUBO that is a maximum-weight independent set, and so a vertex cover."""

import numpy as np

from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Formulation
from gpugrasp.data.matrices import values_of
from gpugrasp.lazy import scipy
from gpugrasp.problems.quadratic.formulation import Quadratic
from gpugrasp.problems.setcover.recast import bits_as_cover


def covering_formulation(function: Quadratic, backend: Backend, clock: Clock) -> Formulation | None:
    """A QUBO is one if every coupling is a penalty that outweighs the reward of one of its bits.

    Some optimum then has no coupled pair set, and the bits that are 0 cover all the couplings.
    """
    if values_of(function.weights).min(initial=0) < 0:
        return None
    pairs = scipy.sparse.coo_array(scipy.sparse.triu(function.weights, 1))
    ends = np.column_stack([pairs.row, pairs.col])
    lesser_reward = (-function.linear)[ends].min(axis=1)
    if (pairs.data < lesser_reward).any() or not (lesser_reward > 0).any():
        return None
    used, columns = np.unique(ends[lesser_reward > 0].ravel(), return_inverse=True)
    starts = np.arange(0, len(columns) + 1, 2)
    cover = scipy.sparse.csr_array((np.ones(len(columns), bool), columns, starts))
    scale = CostScale(function.unit, 0, function.offset)
    return bits_as_cover(cover, used, function.linear, scale, backend, clock)
