"""What it costs to serve each customer from each site: a stored matrix, or made from points."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.data import fixed_point
from gpugrasp.data.distances import Points
from gpugrasp.data.matrices import absolute_sum, largest, widened
from gpugrasp.data.memory import check_memory
from gpugrasp.errors import InputError

BLOCK = constant("backends/masks.h", "kMask")  # customers that share a bound
_NARROW = 1 << 30  # a table whose costs stay below this takes half the memory
_SAMPLED_CUSTOMERS = 32  # whose costs show how fine a unit the points need
_SEARCHED_FROM = 1 << 23  # pairs, from which a tree finds the nearest sites sooner than a table
_QUICKLY_FILLED = 1 << 24  # entries of a table that is finished however late it is
_ORDERED_FROM = 256  # customers; with fewer, bounds on blocks save nothing


@dataclass(frozen=True)
class Table:
    """Costs in integers, none negative. The objective is unit * cost + constant."""

    costs: Host  # [sites, customers], padded with zeros to whole blocks
    low: Host  # [sites, blocks]
    opening: Ints
    order: Ints  # the user's index of each site
    unit: int | float
    top: int  # the largest cost
    constant: int = 0
    infeasible_from: int | None = None  # a solution that costs this much uses a forbidden pair


def neighbourly(coordinates: Host, block: int = BLOCK) -> Ints:
    """An order in which each block of points is compact: halves, split on their widest axis."""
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


def _padded(sites: int, customers: int, top: float) -> Host:
    dtype = np.dtype(np.int32 if top < 2**31 - 4 else np.int64)
    check_memory(sites, customers, dtype.itemsize, "costs of sites and customers")
    return np.zeros((sites, -(-customers // BLOCK) * BLOCK), dtype)


def _block_minima(costs: Host) -> Host:
    return np.minimum.reduceat(costs, np.arange(0, costs.shape[1], BLOCK), axis=1)


def _check_sum(top: float, customers: int, opening: Host) -> None:
    if (top + 2) * (customers + BLOCK) + absolute_sum(opening) >= LIMIT:
        raise InputError("sums of the costs could overflow 64 bits; scale them down")


def _units(top: float, customers: int, opening: Host, room: float = LIMIT / 4) -> list[float]:
    """One that keeps the table narrow, and the finest that keeps sums within `room`."""
    finest = (top * (customers + BLOCK) + absolute_sum(opening)) / room
    return [top / _NARROW, finest]


def _nearest_costs(costs: Host) -> Host:
    """What a typical customer pays its cheapest site that is not free. costs: [customers, sites].

    Solutions are made of such costs, which are too few among all for a sample to show them.
    """
    rows = np.abs(costs[:: max(1, len(costs) // _SAMPLED_CUSTOMERS)], dtype=np.float64)
    least = np.where(rows > 0, rows, np.inf).min(axis=1)
    return np.sort(least[np.isfinite(least)])[len(least) // 4 :][:1]


@dataclass(frozen=True)
class MatrixCosts:
    matrix: Host  # [customers, sites], with 0 where forbidden
    forbidden: Host | None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.matrix.shape

    def data(self) -> tuple[Any, ...]:
        return self.matrix, 0 if self.forbidden is None else self.forbidden

    def nearest(self, sites: Ints) -> tuple[Ints, Host]:
        """Each customer's cheapest of these sites, or -1 if it may use none, and the cost."""
        costs = widened(self.matrix[:, sites])
        each = np.arange(len(costs))
        if self.forbidden is None:
            best = costs.argmin(axis=1)
            return sites[best], costs[each, best]
        barred = self.forbidden[:, sites]
        best = np.where(barred, np.inf if costs.dtype.kind == "f" else LIMIT, costs).argmin(axis=1)
        return np.where(barred[each, best], -1, sites[best]), costs[each, best]

    def serving_themselves(self, sites: Ints) -> Ints:
        """Those of these sites that, as customers, have no cheaper one than themselves."""
        if self.shape[0] != self.shape[1] or self.forbidden is not None:
            return sites[:0]
        among = self.matrix[np.ix_(sites, sites)]
        return np.asarray(sites[among.diagonal() == among.min(axis=1)])

    def table(self, demand: Host, opening: Host, threads: int, clock: Clock) -> Table:
        customers, sites = self.matrix.shape
        reach = float(largest(self.matrix)) * float(largest(demand))
        if self.matrix.dtype.kind == demand.dtype.kind == "i":
            _check_sum(reach, customers, np.zeros(1))
        weighted = self.matrix if (demand == 1).all() else widened(self.matrix) * demand[:, None]
        values = np.concatenate([weighted.ravel(), opening if opening.any() else weighted[0, :0]])
        values = fixed_point.lower_big_m(values, customers + sites)
        if values.dtype.kind == "f":
            # A forbidden pair costs more than twice any solution, and each customer may pay that.
            room = LIMIT / 4 if self.forbidden is None else LIMIT / 8 / (customers + BLOCK)
            serving = values[: weighted.size].reshape(weighted.shape)
            paid = values[weighted.size :]
            units = _units(float(largest(serving)), customers, paid, room)
            fixed = fixed_point.fit(values, "costs", units, [_nearest_costs(serving), paid])
        else:
            fixed = fixed_point.FixedPoint(fixed_point.common_unit(values) or 1)
        values = fixed.integers(values)
        weighted = values[: weighted.size].reshape(customers, sites)
        opening = (
            values[weighted.size :].astype(np.int64) if opening.any() else np.zeros(sites, np.int64)
        )

        constant = 0
        infeasible_from = None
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
        rows = neighbourly(weighted[:, np.linspace(0, sites - 1, min(sites, 16)).astype(int)])
        order = rows if sites == customers else np.arange(sites)
        costs = _padded(sites, customers, largest(weighted))
        costs[:, :customers] = weighted[rows][:, order].T
        low, top = _block_minima(costs), int(costs.max())
        return Table(costs, low, opening[order], order, fixed.unit, top, constant, infeasible_from)


@dataclass(frozen=True)
class PointCosts:
    """Holds no matrix of its own; the model's is the only one."""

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
        best = np.empty(len(points), np.int64)
        costs = np.empty(len(points))
        step = max(1, (1 << 16) // len(sites))
        searched = len(points) * len(sites) > _SEARCHED_FROM and self.sites.is_euclidean_embedded
        if searched:
            from scipy.spatial import KDTree

            costs[:], best[:] = KDTree(chosen).query(points)
            costs = self.sites.from_lengths(costs)
        for begin in range(0, 0 if searched else len(points), step):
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
        corners = [
            f(np.vstack([customers, sites]), axis=0, keepdims=True) for f in (np.min, np.max)
        ]
        top = (
            self.sites.between(*corners).item() * 1.001 + (self.sites.rounding != "none")
        ) * largest(demand)
        unit: int | float = 1
        if self.sites.rounding == "none" or "f" in (demand.dtype.kind, opening.dtype.kind):
            opening = fixed_point.lower_big_m(opening, len(sites), top * len(customers))
            step = max(1, len(customers) // _SAMPLED_CUSTOMERS)
            sample = self.sites.between(customers[::step], sites) * demand[::step, None]
            detail = min(map(fixed_point.detail, (sample, _nearest_costs(sample), opening)))
            units = _units(top or 1.0, len(customers), opening)
            unit = fixed_point.rounded(detail, "costs", units).unit
            opening = np.rint(opening / unit)
        _check_sum(top / unit, len(customers), opening)
        costs = _padded(len(sites), len(customers), top / unit + 1)
        low = np.zeros((len(sites), costs.shape[1] // BLOCK), costs.dtype)
        rows = neighbourly(customers)
        order = rows if self.sites is self.customers else neighbourly(sites)
        customers = customers[rows]
        sites = sites[order]
        scale = demand[rows] / unit
        plain = (scale == 1).all()
        step = max(1, (1 << 16) // len(customers))
        tops = [0]

        def fill(first: int, stride: int) -> bool:
            for begin in range(first * step, len(sites), stride * step):
                if costs.size > _QUICKLY_FILLED and clock.expired():
                    return False
                part = slice(begin, begin + step)
                distances = self.sites.between(sites[part], customers)
                if not plain:
                    np.rint(np.multiply(distances, scale, out=distances), out=distances)
                costs[part, : len(customers)] = distances
                tops.append(int(costs[part].max()))
                low[part] = _block_minima(costs[part])
            return True

        threads = min(threads, 1 + costs.size // 1_000_000)
        if threads == 1:
            complete = fill(0, 1)
        else:
            with ThreadPoolExecutor(threads) as pool:
                complete = all(pool.map(fill, range(threads), [threads] * threads))
        # No search follows a table that is cut short. With a real unit its costs are not trusted,
        # and the one solution that is built gets its objective from the points.
        unit = unit if complete else float(unit)
        return Table(costs, low, opening[order].astype(np.int64), order, unit, max(tops))
