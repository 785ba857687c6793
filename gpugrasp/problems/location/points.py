"""Location among so many points that no table of their costs is kept.

Costs are worked out where they are needed, in 32-bit floats, as in
kernels/problems/location/costs.h. The search sees a core of the sites. After each round, part of it
moves near the best solution. Where each open site serves hundreds of customers, close neighbours
count as one in the search.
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
from gpugrasp.problems.location import LOCATION_POINTS, tuning
from gpugrasp.problems.location.costs import BLOCK, PointCosts, neighbourly
from gpugrasp.problems.location.formulation import LocationFormulation

LARGEST_TABLE = 1 << 27  # entries; from here on, working costs out beats reading them from memory
_TOP = 2.0**30  # the largest cost
_LEAST_STEPS = 64
_TABLE_BYTES = 8
_SAMPLED = 1024  # customers, from whose costs the number of open sites is estimated
_BEND = 0.57 / 4  # at most 1 + this * chord^2 is the ratio of an arc to its chord
_NEAR_BEND = 1 / 24  # the same, for short chords


def suits(costs: PointCosts, demand: Host, p: int) -> bool:
    sites = costs.sites
    straight = sites.is_euclidean_embedded and sites.coordinates.shape[1] <= 3
    entries = len(sites) * len(costs.customers)
    if not straight or entries <= LARGEST_TABLE or demand.min() < 0:
        return False
    if (steps := _resolution(costs, demand, p)) >= _LEAST_STEPS:
        return True
    if _TABLE_BYTES * entries < host_bytes() / 2:  # A table has 64 bits for each cost.
        return False
    warn(
        f"a far point or a very large demand leaves the search only {steps:.2g} steps of precision "
        "for a typical customer's cost; the objective that is reported is exact, but a better "
        "solution may be missed. Solve for such customers separately"
    )
    return True


def _resolution(costs: PointCosts, demand: Host, p: int) -> float:
    """Into how many steps 32 bits divide the cost of a typical customer."""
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
    return share * min(2.0**24, _TOP * float(np.median(demand[served]) / demand.max()))


def _in_three_axes(points: Points) -> Host:
    embedded = points.embedded()
    return np.pad(embedded, ((0, 0), (0, 3 - embedded.shape[1])))


def _core_size(opened: int) -> int:
    return max(tuning.LEAST_CORE, tuning.CORE_PER_OPEN_SITE * opened)


def _likely_open(customers: Host, sites: Host, demand: Host, opening: Host) -> int:
    """Of 16, 32 and so on, the number of random sites that serves a sample at the least cost."""
    from scipy.spatial import KDTree

    drawn = rng.keys(_SAMPLED, 0) % len(customers)
    weights = demand[drawn] * (len(customers) / _SAMPLED)
    count, least = 8, math.inf
    while 2 * count <= len(sites):
        opened = rng.keys(2 * count, 1) % len(sites)
        cost = float(KDTree(sites[opened]).query(customers[drawn])[0] @ weights)
        cost += 2 * count * float(opening.min())
        if cost >= least:
            break
        count, least = 2 * count, cost
    return count


def _merged(customers: Host, demand: Host, together: int) -> tuple[Host, Host]:
    """So many neighbours become one customer, at their centre and with all their demand."""
    order = neighbourly(customers, together)
    firsts = np.arange(0, len(order), together)
    weights = demand[order] + 1e-12 * (float(demand.max()) or 1)
    totals = np.add.reduceat(weights, firsts)
    return np.add.reduceat(customers[order] * weights[:, None], firsts) / totals[:, None], totals


class Geometry:
    """All the customers and sites. The models of one run share it, and so share a unit of cost."""

    def __init__(
        self, costs: PointCosts, demand: Host, opening: Host, p: int, backend: Backend
    ) -> None:
        customers, sites = _in_three_axes(costs.customers), _in_three_axes(costs.sites)
        self.site_order = neighbourly(sites)
        spherical = costs.sites.metric == "great-circle"
        radius = EARTH_KILOMETRES if spherical else 1.0
        expected = p or _likely_open(customers, sites, demand * radius, opening)
        if (together := len(customers) // _core_size(expected)) > 1:
            customers, demand = _merged(customers, demand, together)
        low = np.minimum(customers.min(axis=0), sites.min(axis=0))
        high = np.maximum(customers.max(axis=0), sites.max(axis=0))
        diagonal = float(np.linalg.norm(high - low)) or 1.0
        bend = (_NEAR_BEND + (_BEND - _NEAR_BEND) * min(diagonal / 2, 1) ** 8) * spherical
        longest = diagonal * (1 + bend * diagonal**2) * (float(demand.max()) or 1)
        self.unit = max(1.01 * radius * longest / _TOP, 4 * absolute_sum(opening) / LIMIT)
        self.opening: Ints = np.rint(opening / self.unit).astype(np.int64)
        order = neighbourly(customers)
        middle = (low + high) / 2
        bends = np.full(len(sites), bend * diagonal**2)
        self.sites = np.column_stack([(sites - middle) / diagonal, bends]).astype(np.float32)
        weights = demand * (radius * diagonal / self.unit)
        points = np.column_stack([(customers - middle) / diagonal, weights])[order]
        # Spare customers and spare blocks repeat the last, and the former cost nothing.
        points = np.pad(points, ((0, -len(points) % BLOCK), (0, 0)), "edge").astype(np.float32)
        points[len(order) :, 3] = 0
        blocks = points.reshape(-1, BLOCK, 4)
        boxes = np.concatenate([blocks.min(axis=1), blocks.max(axis=1)[:, :3]], axis=1)
        boxes = np.pad(boxes, ((0, -len(boxes) % BLOCK), (0, 0)), "edge")
        self.points = backend.put(points.T)
        self.arguments = {
            "costs.points": backend.put(np.ascontiguousarray(points.T).view(np.int32)),
            "costs.boxes": backend.put(np.ascontiguousarray(boxes.T).view(np.int32)),
            "costs.customers": len(points),
            "costs.blocks": len(boxes),
        }

    def core(self, held: Ints, opened: Ints, p: int, salt: int) -> Ints:
        """The held sites, the neighbours of the open ones, and others that are evenly spread."""
        from scipy.spatial import KDTree

        count = len(self.sites)
        size = _core_size(p or len(opened))
        if size >= count:
            return self.site_order
        marked = np.zeros(count, bool)
        marked[held] = True
        if len(opened):
            near = KDTree(self.sites).query(self.sites[opened], tuning.CORE_PER_OPEN_SITE // 2)[1]
            marked[near] = True
            size //= 2
        chances = rng.keys(size, salt) / 2.0**63
        marked[
            self.site_order[((np.arange(size) + chances) * count / size).astype(int) % count]
        ] = True
        return self.site_order[marked[self.site_order]]


class PointsFormulation(LocationFormulation, CoreFormulation):
    kernel = LOCATION_POINTS

    def __init__(
        self, geometry: Geometry, core: Ints, p: int, forced: Host, backend: Backend
    ) -> None:
        self._geometry = geometry
        self._all_forced = forced
        customers = geometry.points.shape[1]
        super().__init__(core, customers, geometry.opening[core], p, forced, int(_TOP) + 1, backend)
        self._sites = backend.put(geometry.sites[core])
        bits = backend.put(geometry.sites[core].view(np.int32))
        self.arguments |= {**geometry.arguments, "costs.sites": bits}

    def _costs(self, sites: Array, points: Array) -> Array:
        """points has its four numbers on the first axis, and broadcasts with sites."""
        own = self.backend.take(self._sites, sites)
        along = [points[axis, ...] - own[..., axis] for axis in range(3)]
        square = along[0] * along[0] + along[1] * along[1] + along[2] * along[2]
        # PyTorch's root in 32 bits is not always the nearest float, as the kernel's is.
        root = self.backend.xp.sqrt(self.backend.cast(square, "float64"))
        costs = self.backend.cast(root, "float32") * (1 + square * own[..., 3]) * points[3, ...]
        return self.backend.cast(costs, "int32")

    def rows(self, sites: Array) -> Array:
        return self._costs(sites[..., None], self._geometry.points)

    def costs_at(self, sites: Array, customers: Array) -> Array:
        points = self.backend.xp.take(self._geometry.points, customers, axis=1)
        return self._costs(sites, points[:, :, None])

    def holding(self, solutions: Sequence[Ints]) -> Formulation:
        wanted = np.isin(self._geometry.site_order, np.concatenate([self.order, *solutions]))
        return self.with_choices(self._geometry.site_order[wanted])

    def revised(self, standing: Standing) -> Formulation:
        known = standing.solutions()
        held = np.concatenate([np.flatnonzero(self._all_forced), *known])
        salt = int(known[0].sum()) + standing.stalled
        return self.with_choices(self._geometry.core(held, known[0], self.p, salt))

    def with_core(self, core: Ints) -> Formulation:
        return PointsFormulation(self._geometry, core, self.p, self._all_forced, self.backend)
