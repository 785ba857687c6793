"""The numbers and arrays of an assignment instance, as its states and its kernels read them."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import fraction
from gpugrasp.core.formulation import Penalty
from gpugrasp.data.fixed_point import capped_big_m
from gpugrasp.data.matrices import largest
from gpugrasp.problems.assignment import ASSIGNMENT_32, ASSIGNMENT_64, tuning
from gpugrasp.problems.assignment.prices import capacity_prices
from gpugrasp.problems.assignment.resources import SLACK
from gpugrasp.problems.qap.flows import Flows

_NOISE = np.rint(-256 * np.log((np.arange(256) + 0.5) / 256)).astype(np.int32)
_PRICED_BITS = 20  # of an amount; finer parts decide what fits, but have no price


class Tables:
    """Costs here are those of the problem, in integers, times `factor`."""

    lower_bound: int | None = None

    def __init__(
        self, flows: Flows, use: Ints, capacities: Ints, unit: float, backend: Backend, clock: Clock
    ) -> None:
        m, n = use.shape
        self.backend = backend
        self.size = n
        self.terms = len(flows.a)
        self.agents = m
        reach = np.abs(flows.linear.T.astype(np.float64)).max(axis=0)  # of each job's cost
        for a, b in zip(flows.a, flows.b, strict=True):
            reach = reach + np.abs(a).sum(axis=0) * float(largest(b))

        self.most_use = max(int(use.max()), 1)
        self.grain = max(0, self.most_use.bit_length() - _PRICED_BITS)
        amounts = use / 2.0**self.grain
        most_amount = self.most_use >> self.grain
        least = flows.linear.min(axis=1)
        extra = capped_big_m(flows.linear.T - least)  # what a job costs above its least
        if self.terms:
            # A job's cost varies with its agent by its flows, which add like random terms.
            variance = extra.var(axis=0)
            for a, b in zip(flows.a, flows.b, strict=True):
                spread = np.square(capped_big_m(np.abs(a))).sum(axis=0)
                variance = variance + spread * capped_big_m(b - b.min()).var()
            typical = float(np.sqrt(variance).mean())
            prices = np.full(m, typical / max(float(amounts.mean()), 1))
            promising = np.ones((m, n), bool)
        else:
            # With the slack, the bound holds for every load that the user's data allows.
            room = (capacities * (1 + SLACK) + n * (self.grain > 0)) / 2.0**self.grain
            prices, bound = capacity_prices(extra, amounts, room, clock)
            if isinstance(unit, int) and unit > 0:
                noise = 1e-9 * (abs(bound) + float(prices @ room))
                self.lower_bound = int(least.sum()) + math.ceil(bound - noise)
            fitting = use <= capacities[:, None]
            promising, typical = _promising(extra + prices[:, None] * amounts, fitting)

        # Costs are scaled up until a whole number is a fine enough price for a unit of capacity.
        price = max(float(prices.max()), typical / most_amount, 1e-9)
        wanted = max(256 / price, 64 / max(typical, 1e-9))
        self.factor = scale = int(max(1, min(wanted, 2**44 / (float(reach.sum()) + 1))))
        flows = replace(
            flows, linear=flows.linear * scale, a=flows.a * scale, pair=flows.pair * scale
        )
        self.penalty = Penalty.above(int((float(reach.sum()) + 1) * scale * 2.01))
        # Past this weight, one unit of excess outweighs any move.
        dearest = 8 * scale * (float(reach.max()) + 1)
        fits = max(dearest, largest(flows.pair)) < 2**30 and not self.grain
        dtype = "int32" if fits and max(largest(flows.cross), largest(flows.b)) < 2**28 else "int64"
        self.kernel = ASSIGNMENT_32 if dtype == "int32" else ASSIGNMENT_64
        self.most_weight = int(max(1, min(dearest, 2**57 / most_amount, 2**50)))
        quadratic = self.terms > 0
        heat = tuning.temperatures(quadratic)
        self.hot, self.cold = (int(min(share * typical * scale, 2**48)) for share in heat)
        self.usual_heat: tuple[int, ...] = (self.hot, self.cold)
        self._resources = use, capacities
        self.mean_amount = float(amounts.min(axis=0).mean())
        self.period = 1 << max(2, (n // 2).bit_length())
        self.rise = fraction(tuning.WEIGHT_RISE)
        self.fall = fraction(
            tuning.QUADRATIC_WEIGHT_FALL if quadratic else tuning.LINEAR_WEIGHT_FALL
        )

        put = backend.put
        self.linear = put(flows.linear.T.astype(dtype))
        self.use = put(use.astype(dtype))
        self.a, self.b, self.pair, self.cross = flows.on(backend, dtype)
        top = min(self.most_weight, self.penalty.infeasible_from // (2 * most_amount))
        prices = np.minimum(prices * scale, top).astype(np.int64)
        self.capacity = put(capacities)
        self.price = put(prices)
        self.worth = put((flows.linear.T + prices[:, None] * (use >> self.grain)).min(axis=0))
        offers = np.flatnonzero(promising.T).astype(np.int32)
        self.firsts = put(np.searchsorted(offers, m * np.arange(n + 1)).astype(np.int32))
        marks = np.pad(np.vstack([promising, promising.any(axis=0)]), ((0, 0), (0, -n % 64)))
        self.good = put(np.packbits(marks, axis=1, bitorder="little").view("<i8"))
        self.promising = put(offers)
        self.noise = put(_NOISE)
        self.offers = len(offers)
        self.soft = int(not self.terms)

    @property
    def arguments(self) -> dict[str, Any]:
        same_name = (
            "terms linear a b pair cross use capacity price promising firsts good worth noise "
            "soft hot cold most_use most_weight period rise fall"
        )
        return {
            "n": self.size,
            "m": self.agents,
            "unpriced_bits": self.grain,
            "choices": self.offers,
            **self.penalty.arguments,
            **{name: getattr(self, name) for name in same_name.split()},
        }

    def fits(self, solution: Ints) -> bool:
        use, capacities = self._resources
        loads = np.zeros_like(capacities)
        np.add.at(loads, solution, use[solution, np.arange(self.size)])
        return bool((loads <= capacities).all())


def _promising(priced: Any, fits: Any) -> tuple[Any, float]:
    """Marks the pairs of least reduced cost, and gives the size of a typical one."""
    m, n = priced.shape
    reduced = np.where(fits, priced, np.inf)
    reduced = reduced - reduced.min(axis=0)
    second = np.sort(reduced, axis=0)[min(1, m - 1)]
    cutoff = np.sort(reduced, axis=None)[min(int(tuning.PROMISING_AGENTS * n), m * n - 1)]
    steps = second[np.isfinite(second) & (second > 0)]
    typical = float(np.median(steps)) if len(steps) else 1.0
    good = fits & (reduced <= cutoff)
    movable = good & (good.sum(axis=0) > 1)  # a job with one good agent is seldom worth an offer
    return movable if movable.any() else fits, typical
