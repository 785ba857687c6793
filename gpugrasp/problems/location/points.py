"""Location among so many points that no table of their costs is kept.

Costs are computed where they are needed, in 32-bit floats, as in kernels/problems/location/costs.h.
The search sees only a core of the sites, which always contains the forced sites and those of the
known solutions. After each round, part of the core moves near the incumbent. Where each open site
serves hundreds of customers, the search merges close neighbours into one customer.
"""

import math
from collections.abc import Sequence

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import LIMIT, Array, Backend, Host, Ints, host_bytes
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.revision import CoreFormulation, Standing
from gpugrasp.data.distances import EARTH_KILOMETRES, Points
from gpugrasp.data.matrices import absolute_sum
from gpugrasp.errors import warn
from gpugrasp.lazy import scipy
from gpugrasp.problems.location import LOCATION_POINTS, tuning
from gpugrasp.problems.location.costs import BLOCK, PointCosts, spatial_order
from gpugrasp.problems.location.formulation import LocationFormulation

LARGEST_TABLE = 1 << 27  # With more entries, computing a cost is faster than reading it.
_LARGEST_COST = 2.0**30
_LEAST_STEPS = 64  # A typical customer's cost must span at least this many units.
_TABLE_BYTES = 8  # A table that is precise where 32 bits are not takes this much for each cost.
_SAMPLED = 1024  # The costs of this many customers give an estimate of the number of open sites.
# On a unit sphere, the ratio of an arc to its chord is at most 1 + curvature * chord^2.
_CURVATURE = 0.57 / 4
_NEAR_CURVATURE = 1 / 24  # This is the value for short chords.


def should_skip_table(costs: PointCosts, demand: Host, p: int) -> bool:
    sites = costs.sites
    euclidean = sites.is_euclidean_embedded and sites.coordinates.shape[1] <= 3
    entries = len(sites) * len(costs.customers)
    if not euclidean or entries <= LARGEST_TABLE or demand.min() < 0:
        return False
    if (steps := _resolution(costs, demand, p)) >= _LEAST_STEPS:
        return True
    if _TABLE_BYTES * entries < host_bytes() / 2:
        return False
    warn(
        f"a far point or a very large demand leaves the search only {steps:.2g} steps of precision "
        "for a typical customer's cost; the objective that is reported is exact, but a better "
        "solution may be missed. Solve for such customers separately"
    )
    return True


def _resolution(costs: PointCosts, demand: Host, p: int) -> float:
    """Returns the number of steps into which 32 bits divide a typical customer's cost."""
    customers, sites = costs.customers.embedded(), costs.sites.embedded()
    served = np.flatnonzero(demand)
    served = served[:: 1 + len(served) // 32]
    opened = sites[:: max(1, len(sites) // (p or len(sites) // 100 + 1))]
    nearest = np.array(
        [np.linalg.norm(opened - point, axis=1).min() for point in customers[served]]
    )
    if not nearest.any():
        return math.inf
    diagonal = np.linalg.norm(np.ptp(np.vstack([customers, sites]), axis=0))
    share = float(np.median(nearest[nearest > 0]) / diagonal)
    return share * min(2.0**24, _LARGEST_COST * float(np.median(demand[served]) / demand.max()))


def _in_three_axes(points: Points) -> Host:
    embedded = points.embedded()
    return np.pad(embedded, ((0, 0), (0, 3 - embedded.shape[1])))


def _core_size(opened: int) -> int:
    return max(tuning.LEAST_CORE, tuning.CORE_PER_OPEN_SITE * opened)


def _likely_open(customers: Host, sites: Host, demand: Host, opening: Host) -> int:
    """Doubles a number of random sites while that lowers the cost of serving a sample."""
    drawn = rng.keys(_SAMPLED, 0) % len(customers)
    weights = demand[drawn] * (len(customers) / _SAMPLED)
    count, least = 8, math.inf
    while 2 * count <= len(sites):
        opened = rng.keys(2 * count, 1) % len(sites)
        cost = float(scipy.spatial.KDTree(sites[opened]).query(customers[drawn])[0] @ weights)
        cost += 2 * count * float(opening.min())
        if cost >= least:
            break
        count, least = 2 * count, cost
    return count


def _merged(customers: Host, demand: Host, group_size: int) -> tuple[Host, Host]:
    """Turns each group of neighbours into one customer, at their centre, with all their demand."""
    order = spatial_order(customers, group_size)
    firsts = np.arange(0, len(order), group_size)
    weights = demand[order] + 1e-12 * (float(demand.max()) or 1)
    totals = np.add.reduceat(weights, firsts)
    return np.add.reduceat(customers[order] * weights[:, None], firsts) / totals[:, None], totals


class Geometry:
    """All the customers and sites. A run's formulations share this, and so its unit of cost."""

    def __init__(
        self, costs: PointCosts, demand: Host, opening: Host, p: int, backend: Backend
    ) -> None:
        customers, sites = _in_three_axes(costs.customers), _in_three_axes(costs.sites)
        self.site_order = spatial_order(sites)
        spherical = costs.sites.metric == "great-circle"
        radius = EARTH_KILOMETRES if spherical else 1.0
        expected = p or _likely_open(customers, sites, demand * radius, opening)
        if (group_size := len(customers) // _core_size(expected)) > 1:
            customers, demand = _merged(customers, demand, group_size)
        # Coordinates are centred and divided by the diagonal, and weights turn lengths into costs.
        low = np.minimum(customers.min(axis=0), sites.min(axis=0))
        high = np.maximum(customers.max(axis=0), sites.max(axis=0))
        diagonal = float(np.linalg.norm(high - low)) or 1.0
        curvature = (
            _NEAR_CURVATURE + (_CURVATURE - _NEAR_CURVATURE) * min(diagonal / 2, 1) ** 8
        ) * spherical
        longest = diagonal * (1 + curvature * diagonal**2) * (float(demand.max()) or 1)
        unit = max(1.01 * radius * longest / _LARGEST_COST, 4 * absolute_sum(opening) / LIMIT)
        self.opening: Ints = np.rint(opening / unit).astype(np.int64)
        middle = (low + high) / 2
        curvatures = np.full(len(sites), curvature * diagonal**2)
        self.sites = np.column_stack([(sites - middle) / diagonal, curvatures]).astype(np.float32)
        weights = demand * (radius * diagonal / unit)
        order = spatial_order(customers)
        points = np.column_stack([(customers - middle) / diagonal, weights])[order]
        # Padding repeats the last customer, with no weight, and the last block.
        points = np.pad(points, ((0, -len(points) % BLOCK), (0, 0)), "edge").astype(np.float32)
        points[len(customers) :, 3] = 0
        blocks = points.reshape(-1, BLOCK, 4)
        boxes = np.concatenate([blocks.min(axis=1), blocks.max(axis=1)[:, :3]], axis=1)
        boxes = np.pad(boxes, ((0, -len(boxes) % BLOCK), (0, 0)), "edge")
        self.points = backend.put(points.T)  # [4, customers]
        self.arguments = {
            "costs.points": backend.put(np.ascontiguousarray(points.T).view(np.int32)),
            "costs.boxes": backend.put(np.ascontiguousarray(boxes.T).view(np.int32)),
            "costs.customers": len(points),
            "costs.blocks": len(boxes),
        }

    def core(self, kept: Ints, opened: Ints, p: int, seed: int) -> Ints:
        """Returns the kept sites, the neighbours of the open ones, and an even spread of others."""
        count = len(self.sites)
        size = _core_size(p or len(opened))
        if size >= count:
            return self.site_order
        marked = np.zeros(count, bool)
        marked[kept] = True
        if len(opened):
            tree = scipy.spatial.KDTree(self.sites)
            marked[tree.query(self.sites[opened], tuning.CORE_PER_OPEN_SITE // 2)[1]] = True
            size //= 2
        spread = ((np.arange(size) + rng.keys(size, seed) / 2.0**63) * count / size).astype(int)
        marked[self.site_order[spread % count]] = True
        return self.site_order[marked[self.site_order]]


class PointsFormulation(LocationFormulation, CoreFormulation):
    kernel = LOCATION_POINTS

    def __init__(
        self, geometry: Geometry, core: Ints, p: int, forced: Host, backend: Backend
    ) -> None:
        self._geometry = geometry
        self._all_forced = forced
        customers = geometry.points.shape[1]
        super().__init__(
            core, customers, geometry.opening[core], p, forced, int(_LARGEST_COST) + 1, backend
        )
        self._sites = backend.put(geometry.sites[core])
        self.arguments |= geometry.arguments
        self.arguments["costs.sites"] = backend.put(geometry.sites[core].view(np.int32))

    def _costs(self, sites: Array, points: Array) -> Array:
        """`points` has the coordinates and the weight on its first axis, and then fits `sites`."""
        site = self.backend.take(self._sites, sites)
        along = [points[axis, ...] - site[..., axis] for axis in range(3)]
        square = along[0] * along[0] + along[1] * along[1] + along[2] * along[2]
        # PyTorch's root in 32 bits is not always the nearest float, as the kernel's is.
        root = self.backend.xp.sqrt(self.backend.cast(square, "float64"))
        costs = self.backend.cast(root, "float32") * (1 + square * site[..., 3]) * points[3, ...]
        return self.backend.cast(costs, "int32")

    def cost_rows(self, sites: Array) -> Array:
        return self._costs(sites[..., None], self._geometry.points)

    def costs_at(self, sites: Array, customers: Array) -> Array:
        points = self.backend.xp.take(self._geometry.points, customers, axis=1)
        return self._costs(sites, points[:, :, None])

    def holding(self, solutions: Sequence[Ints]) -> Formulation:
        wanted = np.isin(self._geometry.site_order, np.concatenate([self.order, *solutions]))
        return self.with_choices(self._geometry.site_order[wanted])

    def revised(self, standing: Standing) -> Formulation:
        known = standing.solutions()
        kept = np.concatenate([np.flatnonzero(self._all_forced), *known])
        seed = int(known[0].sum()) + standing.stalled
        return self.with_choices(self._geometry.core(kept, known[0], self.p, seed))

    def with_core(self, core: Ints) -> Formulation:
        return PointsFormulation(self._geometry, core, self.p, self._all_forced, self.backend)
