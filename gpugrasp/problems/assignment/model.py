"""Jobs to agents within capacities, as in kernels/problems/assignment.h."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Ints
from gpugrasp.backends.rng import fraction
from gpugrasp.problems.assignment import states
from gpugrasp.problems.assignment.prices import capacity_prices
from gpugrasp.problems.assignment.resources import SLACK
from gpugrasp.problems.assignment.weighted import AssignmentWeighted
from gpugrasp.problems.fixed_point import tamed
from gpugrasp.problems.flows import Flows
from gpugrasp.problems.matrices import largest
from gpugrasp.problems.protocol import Model, Partial, Penalty, State, Weighted

_NOISE = np.rint(-256 * np.log((np.arange(256) + 0.5) / 256)).astype(np.int32)
_PRICED_BITS = 20  # of an amount; finer parts decide what fits, but have no price
_PROMISING = 4.0  # agents for each job, on average
_HEAT = {"linear": (0.25, 0.12), "quadratic": (0.4, 0.07)}  # hot and cold, in typical deltas
_RISE, _FALL = 0.02, {"linear": 0.003, "quadratic": 0.0015}  # of an agent's weight, in each period


class AssignmentModel(Model):
    """A job's row of moves: to each agent, and then a swap with each later job."""

    dtype = "int32"

    def __init__(
        self, flows: Flows, use: Ints, capacities: Ints, unit: float, backend: Backend
    ) -> None:
        self.backend, self._unit, self.terms = backend, unit, len(flows.a)
        m, n = self.agents, self.size = use.shape
        self.moves, self.additions = n * (m + n), n
        self.attributes = self.elements = n * m
        costs = flows.linear.T.astype(np.float64)
        reach = np.abs(costs).max(axis=0)  # of each job's cost
        for a, b in zip(flows.a, flows.b, strict=True):
            reach = reach + np.abs(a).sum(axis=0) * float(largest(b))

        self.most_use = max(int(use.max()), 1)
        self.grain = max(0, self.most_use.bit_length() - _PRICED_BITS)
        amounts, most_amount = use / 2.0**self.grain, self.most_use >> self.grain
        least = flows.linear.min(axis=1)
        extra = tamed(flows.linear.T - least)  # what a job costs above its least
        if self.terms:
            # A job's cost varies with its agent by its flows, which add like random terms.
            variance = extra.var(axis=0)
            for a, b in zip(flows.a, flows.b, strict=True):
                spread = np.square(tamed(np.abs(a))).sum(axis=0)
                variance = variance + spread * tamed(b - b.min()).var()
            typical = float(np.sqrt(variance).mean())
            prices = np.full(m, typical / max(float(amounts.mean()), 1))
            promising = np.ones((m, n), bool)
        else:
            # With the slack, the bound holds for every load that the user's data allows.
            room = (capacities * (1 + SLACK) + n * (self.grain > 0)) / 2.0**self.grain
            prices, bound = capacity_prices(extra, amounts, room)
            if isinstance(unit, int) and unit > 0:
                noise = 1e-9 * (abs(bound) + float(prices @ room))
                self.lower_bound = int(least.sum()) + math.ceil(bound - noise)
            fitting = use <= capacities[:, None]
            promising, typical = _promising(extra + prices[:, None] * amounts, fitting)

        # Costs are scaled up until a whole number is a fine enough price for a unit of capacity.
        price = max(float(prices.max()), typical / most_amount, 1e-9)
        wanted = max(256 / price, 64 / max(typical, 1e-9))
        self._scale = scale = int(max(1, min(wanted, 2**44 / (float(reach.sum()) + 1))))
        flows = replace(
            flows, linear=flows.linear * scale, a=flows.a * scale, pair=flows.pair * scale
        )
        self.penalty = Penalty.above(int((float(reach.sum()) + 1) * scale * 2.01))
        self.bar = self.penalty.bar
        # Past this weight, one unit of excess outweighs any move.
        dearest = 8 * scale * (float(reach.max()) + 1)
        fits = max(dearest, largest(flows.pair)) < 2**30 and not self.grain
        dtype = "int32" if fits and max(largest(flows.cross), largest(flows.b)) < 2**28 else "int64"
        self.kernel = "Assignment32" if dtype == "int32" else "Assignment64"
        self.most_weight = int(max(1, min(dearest, 2**57 / most_amount, 2**50)))
        form = "quadratic" if self.terms else "linear"
        heat = _HEAT[form]
        self.hot, self.cold = (int(min(share * typical * scale, 2**48)) for share in heat)
        self.period = 1 << max(2, (n // 2).bit_length())
        self.rise, self.fall = fraction(_RISE), fraction(_FALL[form])

        put = backend.put
        self.linear, self.use = put(flows.linear.T.astype(dtype)), put(use.astype(dtype))
        self.a, self.b, self.pair, self.cross = flows.on(backend, dtype)
        top = min(self.most_weight, self.bar // (2 * most_amount))
        prices = np.minimum(prices * scale, top).astype(np.int64)
        self.capacity, self.price = put(capacities), put(prices)
        self.worth = put((flows.linear.T + prices[:, None] * (use >> self.grain)).min(axis=0))
        offers = np.flatnonzero(promising.T).astype(np.int32)
        self._firsts = put(np.searchsorted(offers, m * np.arange(n + 1)).astype(np.int32))
        marks = np.pad(np.vstack([promising, promising.any(axis=0)]), ((0, 0), (0, -n % 64)))
        self.good = put(np.packbits(marks, axis=1, bitorder="little").view("<i8"))
        self.promising, self.noise = put(offers), put(_NOISE)
        self.offers, self.soft = len(offers), int(not self.terms)
        self.move_work = 100 + 2 * self.terms * m * n
        self.population = 4 if self.terms else 2
        self.load_work, self.delta_work, self.greedy_work = n * self.move_work // 2, 8, 8
        self.weighted_work, self.weighted_steps = 200 + 16 * n // m, 200 + 20 * self.offers

    @property
    def arguments(self) -> tuple[Any, ...]:
        return (
            *(self.size, self.agents, self.terms),
            *(self.linear, self.a, self.b, self.pair, self.cross),
            *(self.use, self.capacity, self.price, self.grain),
            *(self.penalty.weight, self.penalty.cap),
            *(self.promising, self._firsts, self.good, self.worth, self.noise),
            *(self.soft, self.offers, self.hot, self.cold, self.most_use),
            *(self.most_weight, self.period, self.rise, self.fall),
        )

    @property
    def tabu(self) -> tuple[float, int, int]:
        return self.size / 2, 2, min(self.size // 2, 8)

    def effort(self, number: int) -> float:
        # Weights grow by a share in each period, so even a tiny instance needs many periods
        # before a tight capacity is respected.
        return min(number**3, number * max(self.size, 64) / 8)

    def defaults(self) -> Mapping[str, Any]:
        return {
            "construction": {"name": "reactive", "scheme": "sample-greedy", "values": (4, 16, 64)},
            "local_search": "weighting",
            # A path reads every pair of jobs at each step.
            "relinking": "mixed" if self.size <= 500 else "none",
            "pool_size": 3,
            "post_optimization": "end",
        }

    def partial(self, count: int) -> Partial:
        return states.AssignmentPartial(self, count)

    def state(self, x: Array) -> State:
        return states.AssignmentState(self, x)

    def weighted(self, x: Array) -> Weighted:
        return AssignmentWeighted(self, x)

    def objective(self, cost: int) -> int | None:
        return self._unit * (cost // self._scale) if isinstance(self._unit, int) else None


def _promising(priced: Any, fits: Any) -> tuple[Any, float]:
    """Marks the pairs of least reduced cost, and gives the size of a typical one."""
    m, n = priced.shape
    reduced = np.where(fits, priced, np.inf)
    reduced = reduced - reduced.min(axis=0)
    second = np.sort(reduced, axis=0)[min(1, m - 1)]
    cutoff = np.sort(reduced, axis=None)[min(int(_PROMISING * n), m * n - 1)]
    steps = second[np.isfinite(second) & (second > 0)]
    typical = float(np.median(steps)) if len(steps) else 1.0
    good = fits & (reduced <= cutoff)
    movable = good & (good.sum(axis=0) > 1)  # a job with one good agent is seldom worth an offer
    return movable if movable.any() else fits, typical
