"""Chooses the core, which is the columns that the search sees. None is left out for good."""

import math

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.data.fixed_point import capped_big_m, to_integers
from gpugrasp.data.matrices import Sparse
from gpugrasp.problems.setcover.lagrangian import Relaxation, relax

_PATIENCE = 2  # The core changes after so many rounds with no improvement.
_WIDENING = 4  # It then grows by this factor with each further such round.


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
            prices = np.zeros(cover.shape[0])
            self.relaxation = Relaxation(0, prices, 0 * self.capped_costs, self.capped_costs)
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
        """Returns the core after so many rounds with no improvement, or None to keep the old one.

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
