"""Which columns of a set cover the search looks at. None is left out for good."""

import math

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.data.fixed_point import capped_big_m, to_integers
from gpugrasp.data.matrices import Sparse
from gpugrasp.problems.setcover.lagrangian import Relaxation, relax

_PATIENCE = 2  # rounds with no gain before the core changes
_WIDENING = 4  # of the core, for each further round with no gain


class Pricing:
    """All the columns, with their Lagrangian prices. The models of one run share this."""

    def __init__(
        self, cover: Sparse, costs: Host, clock: Clock, presolve: bool, bounding: bool = True
    ) -> None:
        self.cover = cover
        self.integers, fixed = to_integers(costs, "costs")
        self.unit = fixed.unit
        self.unicost = not np.ptp(costs)
        # With equal costs, prices tell too little about which columns can go.
        self.selects = presolve and not self.unicost
        self.tamed_costs = capped_big_m(
            costs
        )  # none is above the user's, so the bound holds for those
        self._refined: Relaxation | None = None
        self.prices: Host = np.zeros(cover.shape[0])
        self.lower_bound: int | float = 0
        if self.unicost and not bounding:
            self.relaxation = Relaxation(0, self.prices, 0 * self.tamed_costs, self.tamed_costs)
            return
        self.relaxation = relax(cover, self.tamed_costs, clock)
        self.prices = self.relaxation.prices * (not self.unicost)
        bound = max(0.0, self.relaxation.bound - 1e-9 * float(self.relaxation.prices.sum()))
        self.lower_bound = bound
        if isinstance(self.unit, int):
            self.lower_bound = math.ceil(bound / self.unit) * self.unit

    def first_core(self) -> Ints:
        if not self.selects:
            return np.arange(self.cover.shape[1])
        return np.flatnonzero(self.relaxation.core(self.cover))

    def core_after(self, stalled: int, clock: Clock) -> Ints | None:
        """The core for a search that has had so many rounds with no gain; None to keep its own.

        The columns are priced again, and the core widens round by round until it holds them all.
        Then it starts narrow again, since a search of all columns is slow.
        """
        if not self.selects or stalled < _PATIENCE:
            return None
        narrow = len(self.first_core())
        widenings = math.ceil(math.log(self.cover.shape[1] / narrow, _WIDENING))
        if not widenings:
            return None
        if self._refined is None:
            self._refined = relax(self.cover, self.tamed_costs, clock, self.relaxation)
        level = (stalled - _PATIENCE + 1) % (widenings + 1)
        if level == widenings:
            return np.arange(self.cover.shape[1])
        return np.flatnonzero(self._refined.core(self.cover, _WIDENING**level))
