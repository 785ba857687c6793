"""The Lagrangian relaxation of set cover: a lower bound, row prices, and a core of columns."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import mix
from gpugrasp.data.matrices import Sparse
from gpugrasp.lazy import scipy

_CORE = 3  # columns that the core keeps for each row
_DEPTH = 14  # how many times over the columns in a step cover the rows, at most
_PRICINGS, _STEPS = 16, 25  # steps run on a few columns, which are chosen anew this often
_MOST_PRICINGS = 64  # while the bound is still below _CLOSE times the fractional solution's cost
_CLOSE = 0.99
_STAY = 4  # pricings for which a column stays among those few; else the prices would oscillate


@dataclass(frozen=True)
class Relaxation:
    bound: float
    prices: Host  # [rows]
    shares: Host  # [columns]: the fractional solution
    reduced: Host  # [columns]: each cost less the prices of its rows, with no two equal

    def core(self, cover: Sparse, widening: int = 1) -> Host:
        """Marks the columns of least reduced cost, which cover every row."""
        overall = widening * max(_CORE * cover.shape[0], 200)
        return np.asarray(_cheapest(cover, self.reduced, _CORE, overall) | (self.shares > 0))


def _cheapest(cover: Sparse, reduced: Host, each: int, overall: int) -> Host:
    """Marks the `each` best columns of each row, and the `overall` best of all."""
    if overall >= len(reduced):
        return np.ones(len(reduced), bool)
    keep: Host = reduced < np.partition(reduced, overall)[overall]
    entries = reduced[cover.indices]
    for _ in range(each):
        best = np.minimum.reduceat(entries, cover.indptr[:-1])
        taken = np.flatnonzero(entries == np.repeat(best, np.diff(cover.indptr)))
        keep[cover.indices[taken]], entries[taken] = True, np.inf
    return keep


def relax(cover: Sparse, costs: Host, clock: Clock, start: Relaxation | None = None) -> Relaxation:
    """By Pock and Chambolle's preconditioned primal-dual steps on the linear programme.

    Subgradient steps on a subset of the columns overshoot where columns are short and many, and
    then never raise the bound. Every row must have a column. The steps go on from `start`.
    """
    rows, columns = cover.shape
    by_column = scipy.sparse.csr_array(cover.T).astype(np.float64)
    costs = costs.astype(np.float64)
    lengths = np.maximum(np.diff(by_column.indptr), 1)
    prices = np.minimum.reduceat((costs / lengths)[cover.indices], cover.indptr[:-1])
    balance = min(0.3, 1.5 / lengths.mean()) / (prices.mean() or costs.mean() or 1)
    ties = costs.mean() * 1e-9 * mix(np.arange(columns)) / 2**32
    # A cover of long columns needs few of them, and the steps converge sooner among few.
    working = int(rows * min(2, _DEPTH / lengths.mean()))
    x = np.zeros(columns)
    best = (-np.inf, prices)
    if start is not None:
        x = start.shares.copy()
        prices = start.prices
    # With equal costs there is no core to choose, and the bound is weak however long one tries.
    least, most = (_PRICINGS, _MOST_PRICINGS) if np.ptp(costs) else (2, 2)
    stays = np.zeros(columns, np.int64)
    for done in range(most + 1):
        reduced = costs - by_column @ prices
        if (bound := float(prices.sum() + reduced[reduced < 0].sum())) > best[0]:
            best = bound, prices
        close = done == most or (done >= least and best[0] >= _CLOSE * (costs @ x))
        if close or clock.setup_expired():
            break
        stays = np.where(_cheapest(cover, reduced + ties, 1, working) | (x > 0), _STAY, stays - 1)
        active = np.flatnonzero(stays > 0)
        part = by_column[active]
        own = costs[active]
        shares = x[active]
        by_row = part.T
        primal = balance / lengths[active]
        dual = 1 / (balance * (by_row @ np.ones(len(active))))
        for _ in range(_STEPS):
            ahead = np.minimum(np.maximum(shares - primal * (own - part @ prices), 0), 1)
            prices = np.maximum(prices + dual * (1 - by_row @ (2 * ahead - shares)), 0)
            shares = ahead
        x[active] = shares
    return Relaxation(*best, x, costs - by_column @ best[1] + ties)
