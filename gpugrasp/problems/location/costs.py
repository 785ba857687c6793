"""The cost of serving each customer from each site, as a matrix or from points."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, LIMIT, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.formulation import CostScale
from gpugrasp.data import fixed_point
from gpugrasp.data.distances import Points
from gpugrasp.data.matrices import absolute_sum, largest, widened
from gpugrasp.data.memory import check_memory
from gpugrasp.errors import InputError
from gpugrasp.lazy import futures, scipy

BLOCK = constant("backends/masks.h", "kMask")  # This many neighbouring customers share a bound.
_NARROW = 1 << 30  # A table whose costs stay below this takes half the memory.
_SAMPLED_CUSTOMERS = 32  # The costs of this many customers show how fine the unit must be.
_SEARCHED_FROM = 1 << 23  # From this many pairs on, a k-d tree finds the nearest sites sooner.
_QUICKLY_FILLED = 1 << 24  # A table with at most this many entries is filled even if time is up.
_ORDERED_FROM = 256  # With fewer customers, the bounds on blocks save nothing.


@dataclass(frozen=True)
class Table:
    """Integer costs, none of which is negative, with sites and customers in the search's order."""

    costs: Host  # [sites, customers]: The rows are padded with zeros to whole blocks.
    block_minima: Host  # [sites, blocks]
    opening: Ints
    order: Ints  # This gives the user's index of each site.
    largest_cost: int
    scale: CostScale
    infeasible_from: int = BLOCKED  # A solution that costs this much uses a forbidden pair.


def spatial_order(coordinates: Host, block: int = BLOCK) -> Ints:
    """Orders points so that each block is compact, by halving them along their widest axis."""
    order = np.arange(len(coordinates))
    pending = [(0, len(order))] if len(order) >= _ORDERED_FROM else []
    while pending:
        begin, end = pending.pop()
        part = coordinates[order[begin:end]]
        axis = np.argmax(part.max(axis=0) - part.min(axis=0))
        order[begin:end] = order[begin:end][np.argsort(part[:, axis], kind="stable")]
        middle = begin + -(-(end - begin) // block) // 2 * block
        pending += [(a, b) for a, b in ((begin, middle), (middle, end)) if b - a > block]
    return order


def _padded(sites: int, customers: int, largest_cost: float) -> Host:
    dtype = np.dtype(np.int32 if largest_cost < 2**31 - 4 else np.int64)
    check_memory(sites, customers, dtype.itemsize, "costs of sites and customers")
    return np.zeros((sites, -(-customers // BLOCK) * BLOCK), dtype)


def _block_minima(costs: Host) -> Host:
    return np.minimum.reduceat(costs, np.arange(0, costs.shape[1], BLOCK), axis=1)


def _check_sum(largest_cost: float, customers: int, opening: Host) -> None:
    if (largest_cost + 2) * (customers + BLOCK) + absolute_sum(opening) >= LIMIT:
        raise InputError("sums of the costs could overflow 64 bits; scale them down")


def _units(
    largest_cost: float, customers: int, opening: Host, limit: float = LIMIT / 4
) -> list[float]:
    """Returns the unit that keeps the table narrow, and the finest with sums within `limit`."""
    finest = (largest_cost * (customers + BLOCK) + absolute_sum(opening)) / limit
    return [largest_cost / _NARROW, finest]


def _typical_cost(costs: Host) -> Host:
    """Returns the lower quartile of the customers' least nonzero costs, in an array of one or none.

    `costs` is [customers, sites]. Solutions are made of such small costs, which are too rare for a
    sample of all the costs to show them.
    """
    rows = np.abs(costs[:: max(1, len(costs) // _SAMPLED_CUSTOMERS)], dtype=np.float64)
    least = np.where(rows > 0, rows, np.inf).min(axis=1)
    return np.sort(least[np.isfinite(least)])[len(least) // 4 :][:1]


@dataclass(frozen=True)
class MatrixCosts:
    matrix: Host  # [customers, sites]: A forbidden pair has a 0 here.
    forbidden: Host | None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.matrix.shape

    def data(self) -> tuple[Any, ...]:
        return self.matrix, 0 if self.forbidden is None else self.forbidden

    def nearest(self, sites: Ints) -> tuple[Ints, Host]:
        """Returns each customer's cheapest of these sites, or -1 if it has none, and the cost."""
        costs = widened(self.matrix[:, sites])
        prohibitive = np.inf if costs.dtype.kind == "f" else LIMIT
        ranked = (
            costs
            if self.forbidden is None
            else np.where(self.forbidden[:, sites], prohibitive, costs)
        )
        best = np.arange(len(costs)), ranked.argmin(axis=1)
        # The two arrays differ only at forbidden pairs.
        return np.where(ranked[best] == costs[best], sites[best[1]], -1), costs[best]

    def serving_themselves(self, sites: Ints) -> Ints:
        """Returns those of these sites that, as customers, have no cheaper one than themselves."""
        if self.shape[0] != self.shape[1] or self.forbidden is not None:
            return sites[:0]
        among = self.matrix[np.ix_(sites, sites)]
        return np.asarray(sites[among.diagonal() == among.min(axis=1)])

    def table(self, demand: Host, opening: Host, threads: int, clock: Clock) -> Table:
        customers, sites = self.matrix.shape
        if self.matrix.dtype.kind == demand.dtype.kind == "i":
            _check_sum(float(largest(self.matrix)) * float(largest(demand)), customers, np.zeros(1))
        weighted = self.matrix if (demand == 1).all() else widened(self.matrix) * demand[:, None]
        # Both kinds of cost share one unit. Opening costs of 0 are left out, so that they cannot
        # widen the type.
        values = np.concatenate([weighted.ravel(), opening if opening.any() else weighted[0, :0]])
        values = fixed_point.lower_big_m(values, customers + sites)
        if values.dtype.kind == "f":
            # A forbidden pair costs more than twice any solution, and each customer may pay that.
            limit = LIMIT / 4 if self.forbidden is None else LIMIT / 8 / (customers + BLOCK)
            serving = values[: weighted.size].reshape(weighted.shape)
            fixed_costs = values[weighted.size :]
            units = _units(float(largest(serving)), customers, fixed_costs, limit)
            fixed = fixed_point.fit(values, "costs", units, [_typical_cost(serving), fixed_costs])
        else:
            fixed = fixed_point.FixedPoint(fixed_point.common_unit(values) or 1)
        values = fixed.integers(values)
        weighted = values[: weighted.size].reshape(customers, sites)
        opening = (
            values[weighted.size :].astype(np.int64) if opening.any() else np.zeros(sites, np.int64)
        )

        # Every customer pays exactly one of its costs, so subtracting the least shifts all
        # objectives alike.
        constant = 0
        infeasible_from = BLOCKED
        if weighted.min() < 0:
            least = weighted.min(axis=1).astype(np.int64)
            weighted = weighted - least[:, None]
            constant = int(least.sum())
        if self.forbidden is not None:
            infeasible_from = (
                int(weighted.max(axis=1).sum(dtype=np.int64) + np.abs(opening).sum()) + 1
            )
            weighted = np.where(self.forbidden, 2 * infeasible_from, weighted.astype(np.int64))
        _check_sum(largest(weighted), customers, opening)

        # Costs to a few scattered sites serve as coordinates.
        rows = spatial_order(weighted[:, np.linspace(0, sites - 1, min(sites, 16)).astype(int)])
        order = rows if sites == customers else np.arange(sites)
        costs = _padded(sites, customers, largest(weighted))
        costs[:, :customers] = weighted[rows][:, order].T
        return Table(
            costs=costs,
            block_minima=_block_minima(costs),
            opening=opening[order],
            order=order,
            largest_cost=int(costs.max()),
            scale=CostScale(fixed.unit, constant),
            infeasible_from=infeasible_from,
        )


@dataclass(frozen=True)
class PointCosts:
    """Distances between points. This holds no matrix, so the formulation's is the only one."""

    customers: Points
    sites: Points
    forbidden = None

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.customers), len(self.sites)

    def data(self) -> tuple[Any, ...]:
        rule = f"{self.sites.metric} {self.sites.rounding}"
        return self.customers.coordinates, self.sites.coordinates, rule

    def nearest(self, sites: Ints) -> tuple[Ints, Host]:
        points = self.customers.embedded()
        chosen = self.sites.embedded()[sites]
        if len(points) * len(sites) > _SEARCHED_FROM and self.sites.is_euclidean_embedded:
            lengths, best = scipy.spatial.KDTree(chosen).query(points)
            costs = self.sites.from_lengths(np.asarray(lengths))
        else:
            best = np.empty(len(points), np.int64)
            costs = np.empty(len(points))
            step = max(1, (1 << 16) // len(sites))
            for begin in range(0, len(points), step):
                distances = self.sites.between(points[begin : begin + step], chosen)
                best[begin : begin + step] = nearest = distances.argmin(axis=1)
                costs[begin : begin + step] = distances[np.arange(len(nearest)), nearest]
        whole = self.sites.rounding != "none" and costs.sum() < LIMIT
        return sites[best], costs.astype(np.int64) if whole else costs

    def serving_themselves(self, sites: Ints) -> Ints:
        return sites if self.sites is self.customers else sites[:0]

    def table(self, demand: Host, opening: Host, threads: int, clock: Clock) -> Table:
        customers = self.customers.embedded()
        sites = self.sites.embedded()
        everything = np.vstack([customers, sites])
        diagonal = self.sites.between(everything.min(axis=0)[None], everything.max(axis=0)[None])
        largest_cost = (diagonal.item() * 1.001 + (self.sites.rounding != "none")) * largest(demand)
        unit: int | float = 1
        if self.sites.rounding == "none" or "f" in (demand.dtype.kind, opening.dtype.kind):
            opening = fixed_point.lower_big_m(opening, len(sites), largest_cost * len(customers))
            step = max(1, len(customers) // _SAMPLED_CUSTOMERS)
            sample = self.sites.between(customers[::step], sites) * demand[::step, None]
            detail = min(map(fixed_point.detail, (sample, _typical_cost(sample), opening)))
            units = _units(largest_cost or 1.0, len(customers), opening)
            unit = fixed_point.rounded(detail, "costs", units).unit
            opening = np.rint(opening / unit)
        _check_sum(largest_cost / unit, len(customers), opening)
        costs = _padded(len(sites), len(customers), largest_cost / unit + 1)
        block_minima = np.zeros((len(sites), costs.shape[1] // BLOCK), costs.dtype)
        rows = spatial_order(customers)
        order = rows if self.sites is self.customers else spatial_order(sites)
        customers = customers[rows]
        sites = sites[order]
        scale = demand[rows] / unit
        unscaled = (scale == 1).all()
        step = max(1, (1 << 16) // len(customers))
        maxima = [0]

        def fill(first: int, stride: int) -> bool:
            for begin in range(first * step, len(sites), stride * step):
                if costs.size > _QUICKLY_FILLED and clock.expired():
                    return False
                part = slice(begin, begin + step)
                distances = self.sites.between(sites[part], customers)
                if not unscaled:
                    np.rint(np.multiply(distances, scale, out=distances), out=distances)
                costs[part, : len(customers)] = distances
                maxima.append(int(costs[part].max()))
                block_minima[part] = _block_minima(costs[part])
            return True

        threads = min(threads, 1 + costs.size // 1_000_000)
        if threads == 1:
            complete = fill(0, 1)
        else:
            with futures.ThreadPoolExecutor(threads) as pool:
                complete = all(pool.map(fill, range(threads), [threads] * threads))
        return Table(
            costs=costs,
            block_minima=block_minima,
            opening=opening[order].astype(np.int64),
            order=order,
            largest_cost=max(maxima),
            # No search follows a table that was cut short. A real unit marks its costs as inexact,
            # so the one solution that is built gets its objective from the points.
            scale=CostScale(unit if complete else float(unit)),
        )
