"""Removes variables whose best value is a simple function of their neighbours.

With its best value put in, a variable of at most three neighbours adds a polynomial in those
three bits. If that has no cubic term, which always holds for a cut or for two neighbours, the
rest is again a quadratic function, with the same optimum and no more edges.
"""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import mix
from gpugrasp.data.matrices import Sparse, absolute_sum, submatrix
from gpugrasp.lazy import scipy

_LEAST_VARIABLES = 128  # Smaller problems are solved sooner than they are reduced.
_LEAST_SHARE = 0.01  # A pass that removes fewer of the variables is not worth its time.


@dataclass(frozen=True)
class Elimination:
    """The variables that one pass removes. Indices are those from before the pass."""

    kept: Host  # [n]: This marks the variables that stay.
    neighbours: Ints  # [removed, 3]: Any padding has the weight 0.
    weights: Ints  # [removed, 3]
    linear: Ints  # [removed]

    def restore(self, reduced: Host) -> Host:
        x = np.zeros(len(self.kept), dtype=np.int8)
        x[self.kept] = reduced
        x[~self.kept] = self.linear + (self.weights * x[self.neighbours]).sum(axis=1) < 0
        return x


def presolve(
    linear: Ints, weights: Sparse, clock: Clock
) -> tuple[Ints, Sparse, int, list[Elimination]]:
    """Returns the smaller function, its constant term, and the passes that led to it."""
    constant = 0
    passes: list[Elimination] = []
    while len(linear) > _LEAST_VARIABLES and not clock.expired():
        if absolute_sum(linear) + absolute_sum(weights.data) > LIMIT / 16:
            break  # New terms could overflow.
        elimination = _choose(linear, weights, len(passes))
        if len(elimination.linear) < _LEAST_SHARE * len(linear):
            break
        linear, weights, added = _eliminate(linear, weights, elimination)
        constant += added
        passes.append(elimination)
    return linear, weights, constant, passes


def _terms(linear: Ints, weights: Ints) -> Ints:
    """Returns the polynomials' coefficients, [8, k]. The row is a bit mask of the neighbours."""
    subsets = (np.arange(8)[:, None] >> np.arange(3)) & 1
    terms: Ints = np.minimum(linear + subsets @ weights.T, 0)
    for bit in (1, 2, 4):
        upper = np.flatnonzero(np.arange(8) & bit)
        terms[upper] -= terms[upper - bit]
    return terms


def _choose(linear: Ints, weights: Sparse, salt: int) -> Elimination:
    """Picks removable variables of which no two are neighbours."""
    n = len(linear)
    degree = np.diff(weights.indptr)
    low = np.flatnonzero(degree <= 3)
    present = np.arange(3) < degree[low, None]
    entries = (weights.indptr[low, None] + np.arange(3))[present]
    neighbours = np.repeat(low[:, None], 3, axis=1)
    neighbours[present] = weights.indices[entries]
    couplings = np.zeros(neighbours.shape, dtype=np.int64)
    couplings[present] = weights.data[entries]

    # The hash is one-to-one, so no two ranks are equal.
    rank = np.full(n, LIMIT)
    removable = _terms(linear[low], couplings)[7] == 0
    rank[low[removable]] = (present.sum(axis=1) << 32 | mix(low + salt))[removable]
    kept = np.ones(n, dtype=bool)
    for _ in range(3):  # These are rounds of Luby's algorithm for an independent set.
        winners = (rank[low] < LIMIT) & (rank[low] <= rank[neighbours].min(axis=1))
        kept[low[winners]] = False
        rank[low[winners]] = rank[neighbours[winners]] = LIMIT
        rank[low[~kept[neighbours].all(axis=1)]] = LIMIT
    kept[np.flatnonzero(~kept)[n - 2 :]] = True  # The search needs two variables to move.
    chosen = ~kept[low]
    return Elimination(kept, neighbours[chosen], couplings[chosen], linear[low[chosen]])


def _eliminate(linear: Ints, weights: Sparse, step: Elimination) -> tuple[Ints, Sparse, int]:
    terms = _terms(step.linear, step.weights)
    linear = linear.copy()
    np.add.at(linear, step.neighbours.T, terms[[1, 2, 4]])

    renumbered = (np.cumsum(step.kept) - 1).astype(np.int32)
    values = terms[[3, 5, 6]]
    new = values != 0
    a, b = (renumbered[step.neighbours.T[ends][new]] for ends in ([0, 0, 1], [1, 2, 2]))
    rest = submatrix(weights, np.flatnonzero(step.kept))
    added = scipy.sparse.csr_array(
        (np.tile(values[new], 2), (np.concatenate([a, b]), np.concatenate([b, a]))), rest.shape
    )
    return linear[step.kept], scipy.sparse.csr_array(rest + added), int(terms[0].sum())
