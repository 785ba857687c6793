"""The numbers and arrays of an assignment instance, as its states and its kernels read them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import fraction
from gpugrasp.core.formulation import CostScale, Penalty
from gpugrasp.data.fixed_point import capped_big_m
from gpugrasp.data.matrices import largest
from gpugrasp.problems.assignment import ASSIGNMENT_32, ASSIGNMENT_64, tuning
from gpugrasp.problems.assignment.prices import capacity_prices
from gpugrasp.problems.assignment.resources import TOLERANCE
from gpugrasp.problems.qap.flows import Flows

_QUANTILES = np.rint(-256 * np.log((np.arange(256) + 0.5) / 256)).astype(np.int32)
_PRICED_BITS = 20  # Finer bits of a usage decide what fits, but have no price.


class Tables:
    """Costs here are the problem's, in integers, times `scale.factor`. `usage` is [agent, job].

    kernels/problems/assignment/formulation.h explains each attribute that `arguments` names.
    """

    lower_bound: int | None = None

    def __init__(
        self,
        flows: Flows,
        usage: Ints,
        capacities: Ints,
        unit: float,
        backend: Backend,
        clock: Clock,
    ) -> None:
        m, n = usage.shape
        self.backend = backend
        self.jobs = n
        self.agents = m
        self.terms = len(flows.a)
        self.largest_usage = max(int(usage.max()), 1)
        self.unpriced_bits = max(0, self.largest_usage.bit_length() - _PRICED_BITS)
        self._resources = usage, capacities

        # An amount is a usage in the coarser unit that has a price.
        amounts = usage / 2.0**self.unpriced_bits
        largest_amount = self.largest_usage >> self.unpriced_bits
        self.mean_amount = float(amounts.min(axis=0).mean())
        cheapest = flows.linear.min(axis=1)
        regret = capped_big_m(flows.linear.T - cheapest)
        if self.terms:
            # A job's cost varies with its agent through its flows, which add like random terms.
            variance = regret.var(axis=0)
            for a, b in zip(flows.a, flows.b, strict=True):
                squares = np.square(capped_big_m(np.abs(a))).sum(axis=0)
                variance = variance + squares * capped_big_m(b - b.min()).var()
            typical = float(np.sqrt(variance).mean())
            prices = np.full(m, typical / max(float(amounts.mean()), 1))
            promising = np.ones((m, n), bool)
        else:
            # With the tolerance, the bound holds for every load that the user's data allows.
            rounding = n * (self.unpriced_bits > 0)
            limits = (capacities * (1 + TOLERANCE) + rounding) / 2.0**self.unpriced_bits
            prices, bound = capacity_prices(regret, amounts, limits, clock)
            if isinstance(unit, int) and unit > 0:
                error = 1e-9 * (abs(bound) + float(prices @ limits))
                self.lower_bound = int(cheapest.sum()) + math.ceil(bound - error)
            priced = regret + prices[:, None] * amounts
            promising, typical = _promising(priced, usage <= capacities[:, None])

        # No job's cost, at any agent, has a larger magnitude than its entry here.
        job_bounds = np.abs(flows.linear.T.astype(np.float64)).max(axis=0)
        for a, b in zip(flows.a, flows.b, strict=True):
            job_bounds = job_bounds + np.abs(a).sum(axis=0) * float(largest(b))
        cost_bound = float(job_bounds.sum()) + 1

        # Costs are scaled up until a whole number is a fine enough price for a unit of capacity.
        price = max(float(prices.max()), typical / largest_amount, 1e-9)
        wanted = max(256 / price, 64 / max(typical, 1e-9))
        factor = int(max(1, min(wanted, 2**44 / cost_bound)))
        self.scale = CostScale(unit, factor=factor)
        flows = replace(
            flows, linear=flows.linear * factor, a=flows.a * factor, pair=flows.pair * factor
        )
        self.penalty = Penalty.above(int(cost_bound * factor * 2.01))
        # At a weight above this bound, one unit of excess outweighs any move.
        delta_bound = 8 * factor * (float(job_bounds.max()) + 1)
        self.weight_limit = int(max(1, min(delta_bound, 2**57 / largest_amount, 2**50)))
        narrow = (
            max(delta_bound, largest(flows.pair)) < 2**30
            and max(largest(flows.cross), largest(flows.b)) < 2**28
            and not self.unpriced_bits
        )
        dtype = "int32" if narrow else "int64"
        self.kernel = ASSIGNMENT_32 if narrow else ASSIGNMENT_64

        shares = tuning.QUADRATIC_TEMPERATURES if self.terms else tuning.LINEAR_TEMPERATURES
        self.usual_temperatures = [int(min(share * typical * factor, 2**48)) for share in shares]
        self.hot, self.cold = self.usual_temperatures
        self.period = 1 << max(2, (n // 2).bit_length())
        self.weight_rise = fraction(tuning.WEIGHT_RISE)
        self.weight_fall = fraction(
            tuning.QUADRATIC_WEIGHT_FALL if self.terms else tuning.LINEAR_WEIGHT_FALL
        )
        self.lagrangian = int(not self.terms)

        put = backend.put
        self.linear = put(flows.linear.T.astype(dtype))
        self.usage = put(usage.astype(dtype))
        self.a, self.b, self.pair, self.cross = flows.on(backend, dtype)
        self.capacity = put(capacities)
        price_limit = min(self.weight_limit, self.penalty.infeasible_from // (2 * largest_amount))
        prices = np.minimum(prices * factor, price_limit).astype(np.int64)
        self.price = put(prices)
        self.least_priced = put(
            (flows.linear.T + prices[:, None] * (usage >> self.unpriced_bits)).min(axis=0)
        )
        pairs = np.flatnonzero(promising.T).astype(np.int32)
        self.offers = len(pairs)  # This counts the promising pairs.
        self.promising = put(pairs)
        self.promising_starts = put(np.searchsorted(pairs, m * np.arange(n + 1)).astype(np.int32))
        marks = np.pad(np.vstack([promising, promising.any(axis=0)]), ((0, 0), (0, -n % 64)))
        self.promising_bits = put(np.packbits(marks, axis=1, bitorder="little").view("<i8"))
        self.quantiles = put(_QUANTILES)

    @property
    def arguments(self) -> dict[str, Any]:
        same_name = (
            "terms linear a b pair cross usage capacity price unpriced_bits promising "
            "promising_starts promising_bits least_priced quantiles lagrangian hot cold "
            "largest_usage weight_limit period weight_rise weight_fall"
        )
        return {
            "n": self.jobs,
            "m": self.agents,
            "promising_count": self.offers,
            **self.penalty.arguments,
            **{name: getattr(self, name) for name in same_name.split()},
        }

    def is_feasible(self, solution: Ints) -> bool:
        usage, capacities = self._resources
        loads = np.zeros_like(capacities)
        np.add.at(loads, solution, usage[solution, np.arange(self.jobs)])
        return bool((loads <= capacities).all())


def _promising(priced: Host, fits: Host) -> tuple[Host, float]:
    """Marks the pairs of least reduced cost, [agent, job], and returns a typical delta too."""
    m, n = priced.shape
    reduced = np.where(fits, priced, np.inf)
    reduced -= reduced.min(axis=0)
    second = np.sort(reduced, axis=0)[min(1, m - 1)]
    gaps = second[np.isfinite(second) & (second > 0)]
    typical = float(np.median(gaps)) if len(gaps) else 1.0
    cutoff = np.sort(reduced, axis=None)[min(int(tuning.PROMISING_AGENTS * n), m * n - 1)]
    cheap = fits & (reduced <= cutoff)
    movable = cheap & (cheap.sum(axis=0) > 1)  # A job with one cheap agent is seldom worth moving.
    return movable if movable.any() else fits, typical
