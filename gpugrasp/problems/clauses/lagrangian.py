"""The Lagrangian relaxation of set cover: a lower bound, row prices, and a core of columns."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.problems.matrices import Sparse

_PER_ROW = 5  # the core keeps this many of each row's columns, and as many again from anywhere
_PRICINGS, _STEPS = 12, 25  # subgradient steps run on a core, which is priced anew this often


@dataclass(frozen=True)
class Relaxation:
    bound: float
    prices: Host  # [rows]
    core: Ints  # columns that cover every row


def _core(cover: Sparse, reduced: Host) -> Ints:
    rows, columns = cover.shape
    if columns <= 2 * _PER_ROW * rows // 3 + 200:
        return np.arange(columns)
    rank = np.empty(columns, np.int64)
    rank[np.argsort(reduced, kind="stable")] = np.arange(columns)
    keep = rank < _PER_ROW * rows // 2
    ranks = rank[cover.indices]
    for _ in range(_PER_ROW):
        best = np.minimum.reduceat(ranks, cover.indptr[:-1])
        taken = ranks == np.repeat(best, np.diff(cover.indptr))
        keep[cover.indices[taken]] = True
        ranks[taken] = columns
    return np.flatnonzero(keep)


def relax(cover: Sparse, costs: Host, clock: Clock) -> Relaxation:
    """By the volume algorithm's averaged subgradients. Every row must have a column."""
    by_column = scipy.sparse.csr_array(cover.T, dtype=np.float64)
    costs = costs.astype(np.float64)
    shares = costs / np.maximum(np.diff(by_column.indptr), 1)
    prices = best_prices = np.minimum.reduceat(shares[cover.indices], cover.indptr[:-1])
    best, step, direction = -np.inf, 0.3, None
    for pricing in range(_PRICINGS + 1):
        reduced = costs - by_column @ prices
        if (bound := float(prices.sum() + reduced[reduced < 0].sum())) > best:
            best, best_prices = bound, prices
        if pricing == _PRICINGS or step < 1e-3 or clock.elapsed() > clock.limit / 3 or clock.interrupted:
            break
        core = np.union1d(_core(cover, reduced), np.flatnonzero(reduced < 0))
        part, part_costs = by_column[core], costs[core]
        transposed, value = scipy.sparse.csr_array(part.T), bound
        if direction is None:
            direction = 1 - transposed @ (reduced[core] < 0).astype(np.float64)
        for _ in range(_STEPS):
            aim = np.where((prices <= 0) & (direction < 0), 0, direction)
            length = step * (0.1 * abs(value) + 1e-12) / max(float((aim * aim).sum()), 1e-12)
            trial = np.maximum(prices + length * aim, 0)
            reduced = part_costs - part @ trial
            slack = 1 - transposed @ (reduced < 0).astype(np.float64)
            direction = 0.9 * direction + 0.1 * slack
            if (reached := float(trial.sum() + np.minimum(reduced, 0).sum())) > value:
                prices, value, step = trial, reached, min(2.0, step * 1.25)
            else:
                step *= 0.95
    return Relaxation(best, best_prices, _core(cover, costs - by_column @ best_prices))
