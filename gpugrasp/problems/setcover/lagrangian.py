"""The Lagrangian relaxation of set cover: a lower bound, row prices, and a core of columns.

As in the method of Caprara, Fischetti and Toth (1999), the search sees only a core of columns with
low reduced costs. The core changes when the search stalls, so no column is left out for good.
"""

import math
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import mix
from gpugrasp.data.fixed_point import capped_big_m, to_integers
from gpugrasp.data.matrices import Sparse
from gpugrasp.lazy import scipy

_CORE = 3  # The core keeps this many columns for each row.
_PATIENCE = 2  # It changes after this many rounds with no improvement.
_WIDENING = 4  # It then grows by this factor with each further such round.
_DEPTH = 14  # The working set of columns covers the rows at most this many times over.
_STEPS = 25  # This many steps run on the working set, and then a pricing chooses it anew.
_PRICINGS = 16
_MOST_PRICINGS = 64  # Pricing goes on up to this while the bound is not yet close.
_CLOSE = 0.99  # A bound is close once it is this share of the fractional solution's cost.
_STAY = 4  # A column stays in the working set for so many pricings, or the prices would oscillate.


@dataclass(frozen=True)
class Relaxation:
    bound: float
    prices: Host  # [rows]
    fractions: Host  # [columns]: This is the fractional solution.
    reduced_costs: Host  # [columns]: Noise makes these distinct.

    def core(self, cover: Sparse, widening: int = 1) -> Host:
        """Marks the columns of least reduced cost, which cover every row."""
        overall = widening * max(_CORE * cover.shape[0], 200)
        return np.asarray(
            _cheapest(cover, self.reduced_costs, _CORE, overall) | (self.fractions > 0)
        )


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
    """Takes the preconditioned primal-dual steps of Pock and Chambolle (2011) on the relaxation.

    Subgradient steps on a subset of the columns overshoot where columns are short and many, and
    then never raise the bound. Every row must have a column. The steps go on from `start`.
    """
    rows, columns = cover.shape
    by_column = scipy.sparse.csr_array(cover.T).astype(np.float64)
    costs = costs.astype(np.float64)
    lengths = np.maximum(np.diff(by_column.indptr), 1)
    prices = np.minimum.reduceat((costs / lengths)[cover.indices], cover.indptr[:-1])
    # Primal steps are multiplied by this ratio, and dual steps are divided by it.
    step_ratio = min(0.3, 1.5 / lengths.mean()) / (prices.mean() or costs.mean() or 1)
    ties = costs.mean() * 1e-9 * mix(np.arange(columns)) / 2**32
    # A cover of long columns needs few of them, and the steps converge sooner among few.
    working = int(rows * min(2, _DEPTH / lengths.mean()))
    x = np.zeros(columns)
    best = (-np.inf, prices)
    if start is not None:
        x = start.fractions.copy()
        prices = start.prices
    # With equal costs there is no core to choose, and the bound is weak however long one tries.
    least, most = (_PRICINGS, _MOST_PRICINGS) if np.ptp(costs) else (2, 2)
    stays = np.zeros(columns, np.int64)
    for done in range(most + 1):
        reduced = costs - by_column @ prices
        if (bound := float(prices.sum() + reduced[reduced < 0].sum())) > best[0]:
            best = bound, prices
        is_close = done >= least and best[0] >= _CLOSE * (costs @ x)
        if is_close or done == most or clock.setup_expired():
            break
        stays = np.where(_cheapest(cover, reduced + ties, 1, working) | (x > 0), _STAY, stays - 1)
        active = np.flatnonzero(stays > 0)
        part = by_column[active]
        part_costs = costs[active]
        fractions = x[active]
        by_row = part.T
        primal_step = step_ratio / lengths[active]
        dual_step = 1 / (step_ratio * (by_row @ np.ones(len(active))))
        for _ in range(_STEPS):
            moved = np.minimum(
                np.maximum(fractions - primal_step * (part_costs - part @ prices), 0), 1
            )
            prices = np.maximum(prices + dual_step * (1 - by_row @ (2 * moved - fractions)), 0)
            fractions = moved
        x[active] = fractions
    return Relaxation(*best, x, costs - by_column @ best[1] + ties)


class Pricing:
    """All the columns, with their Lagrangian prices. The formulations of one run share this."""

    def __init__(
        self, cover: Sparse, costs: Host, clock: Clock, presolve: bool, needs_bound: bool = True
    ) -> None:
        self.cover = cover
        self.integers, fixed = to_integers(costs, "costs")
        self.unit = fixed.unit
        self.unicost = not np.ptp(costs)
        # With equal costs, prices tell too little about which columns can go.
        self.uses_core = presolve and not self.unicost
        # No capped cost is above the user's, so a bound on these holds for those too.
        self.capped_costs = capped_big_m(costs)
        self._refined: Relaxation | None = None
        if self.unicost and not needs_bound:
            self.relaxation = Relaxation(
                0, np.zeros(cover.shape[0]), 0 * self.capped_costs, self.capped_costs
            )
        else:
            self.relaxation = relax(cover, self.capped_costs, clock)
        # The margin allows for rounding errors.
        self.lower_bound = max(
            0.0, self.relaxation.bound - 1e-9 * float(self.relaxation.prices.sum())
        )
        if isinstance(self.unit, int):
            self.lower_bound = math.ceil(self.lower_bound / self.unit) * self.unit

    def first_core(self) -> Ints:
        if not self.uses_core:
            return np.arange(self.cover.shape[1])
        return np.flatnonzero(self.relaxation.core(self.cover))

    def core_after(self, stalled: int, clock: Clock) -> Ints | None:
        """Returns the core after this many rounds with no improvement, or None to keep the old one.

        The columns are priced again, and the core widens round by round until it holds them all.
        Then it starts narrow again, since a search of all columns is slow.
        """
        if not self.uses_core or stalled < _PATIENCE:
            return None
        narrow = len(self.first_core())
        widenings = math.ceil(math.log(self.cover.shape[1] / narrow, _WIDENING))
        if not widenings:
            return None
        if self._refined is None:
            self._refined = relax(self.cover, self.capped_costs, clock, self.relaxation)
        level = (stalled - _PATIENCE + 1) % (widenings + 1)
        if level == widenings:
            return np.arange(self.cover.shape[1])
        return np.flatnonzero(self._refined.core(self.cover, _WIDENING**level))
