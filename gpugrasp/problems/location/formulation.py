"""The formulation of p-median and facility location, with a bit for each site.

The construction opens sites by what they save. Swaps are evaluated after Resende and Werneck
(2007). Opening a site has a gain from the customers to which it is nearest. Closing one has a loss,
which its customers pay to reach their second nearest. Only customers that are nearer to the new
site than to their second nearest correct that sum, by an extra saving. So one pass finds the best
site to close.

At least one site is always open, and so are all forced sites. After every move, each customer's two
least costs and each site's loss are up to date. The kernel twins are formulation.h and state.h in
kernels/problems/location/.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.formulation import SPECULATING, ReorderedSubsetFormulation, Workload
from gpugrasp.core.moves import MoveTable, Neighbourhood
from gpugrasp.core.states import Partial, State, while_time_lasts
from gpugrasp.problems.location import LOCATION_32, LOCATION_64, tuning
from gpugrasp.problems.location.costs import BLOCK, Table
from gpugrasp.spaces.subset import SubsetSpace

# This is added to the cost of closing a site that must stay open.
_MUST_STAY = constant("problems/location/formulation.h", "kMustStay")
_PART_ENTRIES = 1 << 21  # No temporary array has many more entries than this.


@dataclass(frozen=True, eq=False)
class SiteSpace(SubsetSpace):
    """Some sites must be open: at least one, and all that `forced` marks."""

    forced: Host

    def __post_init__(self) -> None:
        """The problem has checked the counts, and `forced` is not one."""

    def valid(self, rows: Host) -> Host:
        keeps_forced = rows[:, self.forced].all(axis=1)
        return np.asarray(super().valid(rows) & rows.any(axis=1) & keeps_forced)


class LocationFormulation(ReorderedSubsetFormulation):
    """Move f swaps site f in for the best open one. Without p, move sites + f opens or closes f."""

    space: SiteSpace

    def __init__(
        self,
        order: Ints,
        customers: int,
        opening: Ints,
        p: int,  # With 0, any number of sites may open.
        forced: Host,
        cost_ceiling: int,  # This is above every cost.
        backend: Backend,
    ) -> None:
        sites = len(order)
        swaps = Neighbourhood("swap", 0, sites)
        neighbourhoods = [swaps] if p else [Neighbourhood("open or close", sites, sites), swaps]
        moves = MoveTable(backend, neighbourhoods, sites, stride=2 if p else 1)
        super().__init__(backend, SiteSpace(sites, p or None, forced[order]), moves)
        self.customers = customers
        self.p = p
        self.cost_ceiling = cost_ceiling
        self.order = order
        self.additions = p or sites
        self.opening = backend.put(opening)
        self.forced = backend.put(self.space.forced.astype(np.int8))
        self.arguments: dict[str, Any] = {
            "sites": sites,
            "customers": customers,
            "p": p,
            "cost_ceiling": cost_ceiling,
            "opening": self.opening,
            "forced": self.forced,
        }

        chosen = p or tuning.ASSUMED_OPEN
        delta_work = 100 + self.customers // BLOCK + 24 * (self.customers // chosen)
        self.work = Workload(
            load=self.customers * (200 + (p or sites) // 8),
            move=12 * delta_work + 8 * chosen,
            greedy=delta_work,
            delta=delta_work,
            sweeping_threads=SPECULATING,
        )
        self.tunings = tuning.approaches(p, sites * delta_work, self.work.load)

    @abstractmethod
    def cost_rows(self, sites: Array) -> Array:
        """Returns the costs from these sites to every customer, on a further axis."""

    @abstractmethod
    def costs_at(self, sites: Array, customers: Array) -> Array:
        """Returns the costs from sites [k, any] to customers [k]."""

    def partial(self, count: int, clock: Clock) -> Partial:
        return LocationPartial(self, count, clock)

    def state(self, x: Array, clock: Clock) -> State:
        return LocationState(self, x, clock)

    def in_parts(self, function: Callable[[Array], Array], index: Array, clock: Clock) -> Array:
        """Computes function(index), for an index [batch, k], a few columns at a time."""
        step = max(1, _PART_ENTRIES // (index.shape[0] * max(self.customers, self.size)))
        return while_time_lasts(self.backend, clock, function, index, step)


class TableFormulation(LocationFormulation):
    def __init__(self, table: Table, p: int, forced: Host, backend: Backend) -> None:
        customers = table.costs.shape[1]
        super().__init__(
            table.order, customers, table.opening, p, forced, table.largest_cost + 1, backend
        )
        self.scale = table.scale
        self.infeasible_from = table.infeasible_from
        self.kernel = LOCATION_32 if table.costs.dtype == np.int32 else LOCATION_64
        self._table = backend.put(table.costs)
        # The kernel compares the bounds of BLOCK blocks at once.
        padding = ((0, 0), (0, -table.block_minima.shape[1] % BLOCK))
        minima = np.pad(table.block_minima, padding, constant_values=self.cost_ceiling)
        self.arguments |= {
            "costs.table": self._table,
            "costs.block_minima": backend.put(minima),
            "costs.customers": customers,
            "costs.blocks": minima.shape[1],
        }

    def cost_rows(self, sites: Array) -> Array:
        return self.backend.take(self._table, sites)

    def costs_at(self, sites: Array, customers: Array) -> Array:
        return self._table[sites, customers[:, None]]


class LocationPartial(Partial):
    """Without p, every site is chosen in turn, and opens only if that lowers the cost."""

    def __init__(self, formulation: LocationFormulation, count: int, clock: Clock) -> None:
        self._clock = clock
        self.formulation = formulation
        self.backend = formulation.backend
        backend, xp = self.backend, self.backend.xp
        forced = formulation.space.forced
        self.opened = int(forced.sum())
        self.left = formulation.size - self.opened
        self.closed = backend.full((count, 1), 0) + backend.put(np.flatnonzero(~forced))
        self.x = backend.full((count, 1), 0, "int8") + formulation.forced
        # This is each customer's least cost so far.
        self.nearest = backend.full((count, formulation.customers), formulation.cost_ceiling)
        if self.opened:
            costs = formulation.cost_rows(backend.put(np.flatnonzero(forced)))
            self.nearest = xp.minimum(self.nearest, backend.cast(xp.min(costs, axis=0)))
        self._count_candidates()

    def _count_candidates(self) -> None:
        self.width = 0 if self.formulation.p and self.opened == self.formulation.p else self.left
        self.count = self.backend.full((self.x.shape[0],), self.width)

    def element(self, slots: Array) -> Array:
        return self.backend.pick(self.closed, slots)

    def greedy(self, slots: Array) -> Array:
        return self.formulation.in_parts(self._opening_deltas, self.element(slots), self._clock)

    def _opening_deltas(self, sites: Array) -> Array:
        backend, xp = self.backend, self.backend.xp
        changes = backend.cast(self.formulation.cost_rows(sites)) - self.nearest[:, None, :]
        return backend.take(self.formulation.opening, sites) + xp.sum(
            xp.where(changes < 0, changes, 0), axis=2
        )

    def add(self, slot: Array, active: Array) -> None:
        backend, formulation = self.backend, self.formulation
        site = self.element(slot)
        opens = active if formulation.p or not self.opened else self.greedy(slot[:, None])[:, 0] < 0
        self.left -= 1
        self.opened += 1
        backend.assign(self.closed, slot, backend.copy(self.closed[:, self.left]))
        backend.assign(self.x, site, backend.cast(opens, "int8"))
        nearer = backend.xp.minimum(self.nearest, backend.cast(formulation.cost_rows(site)))
        self.nearest = backend.choose_rows(opens, nearer, self.nearest)
        self._count_candidates()

    def solutions(self) -> Array:
        # If time ran out, sites that are spread evenly over the list make up the number.
        if (missing := max(self.formulation.p, 1) - self.opened) > 0:
            sites = self.element(self.backend.arange(missing)[None, :] * self.left // missing)
            self.backend.assign(self.x, sites, self.backend.full(sites.shape, 1, "int8"))
        return self.x


class LocationState(State):
    """Keeps each customer's two least costs, d1 and d2, and the site of the first."""

    def __init__(self, formulation: LocationFormulation, x: Array, clock: Clock) -> None:
        self._clock = clock
        self.formulation = formulation
        self.backend = formulation.backend
        backend, xp = self.backend, self.backend.xp
        self.x = backend.copy(x)
        shape = (x.shape[0], formulation.customers)
        self.d1, self.d2, self.nearest_site = (backend.full(shape, 0) for _ in range(3))
        # No swap closes these sites, because they are in the guide or are tabu.
        self._must_stay = backend.full(x.shape, 0, "bool")
        self._rescan(backend.full(shape, 1, "bool"))
        self.cost = xp.sum(self.d1, axis=1) + xp.sum(formulation.opening * backend.cast(x), axis=1)

    def _rescan(self, affected: Array) -> None:
        """Finds the two nearest sites again where `affected`, [batch, customers], is set."""
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        self._count = xp.sum(backend.cast(self.x), axis=1)
        most = formulation.p or int(xp.max(self._count))
        opened = xp.argsort(-self.x, axis=1, stable=True)[:, :most]
        slots = backend.arange(most)[None, :]
        rows, customers = xp.nonzero(affected)
        step = max(1, _PART_ENTRIES // most)
        for begin in range(0, rows.shape[0], step):
            part = slice(begin, min(begin + step, rows.shape[0]))
            sites = backend.take(opened, rows[part])
            costs = xp.where(
                slots < backend.take(self._count, rows[part])[:, None],
                backend.cast(formulation.costs_at(sites, customers[part])),
                formulation.cost_ceiling,
            )
            best = xp.argmin(costs, axis=1)
            others = xp.where(slots == best[:, None], formulation.cost_ceiling, costs)
            flat = rows[part] * formulation.customers + customers[part]
            self.d1 = backend.set_at(self.d1, flat, backend.pick(costs, best))
            self.d2 = backend.set_at(self.d2, flat, xp.min(others, axis=1))
            self.nearest_site = backend.set_at(self.nearest_site, flat, backend.pick(sites, best))
        labels = xp.reshape(backend.rows(self.x) * formulation.size + self.nearest_site, (-1,))
        loss = backend.sum_by(
            labels, xp.reshape(self.d2 - self.d1, (-1,)), self.x.shape[0] * formulation.size
        )
        self._closing_cost = xp.reshape(loss, self.x.shape) - formulation.opening  # [batch, sites]

    def _judge(self, moves: Array) -> tuple[Array, Array]:
        """Returns each move's delta, and the site that it closes or -1. All are [batch, k]."""
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        count, k = moves.shape
        sites = moves % formulation.size
        swap = moves < formulation.size

        # These flat arrays list the customers to which a move's site is nearer than their second.
        costs = formulation.cost_rows(sites)
        row, column, customer = xp.nonzero(costs < self.d2[:, None, :])
        cost = backend.cast(costs[row, column, customer])
        d1 = self.d1[row, customer]
        move = row * k + column
        gain = backend.sum_by(move, xp.where(cost < d1, d1 - cost, 0), count * k)
        extra = backend.sum_by(
            move * formulation.size + self.nearest_site[row, customer],
            self.d2[row, customer] - xp.maximum(cost, d1),
            count * k * formulation.size,
        )

        stays = (self.x == 0) | self._must_stay | (formulation.forced == 1)
        closing = (self._closing_cost + _MUST_STAY * backend.cast(stays))[:, None, :]
        closing = closing - xp.reshape(extra, (count, k, formulation.size))
        least = xp.min(closing, axis=2)
        opening = backend.take(formulation.opening, sites) - xp.reshape(gain, moves.shape)
        delta = xp.where(swap, xp.where(least > _MUST_STAY // 2, BLOCKED, opening + least), opening)

        # A site that is open already can only close.
        is_open = backend.pick(self.x, sites) == 1
        blocked = (
            swap | (self._count == 1)[:, None] | (backend.take(formulation.forced, sites) == 1)
        )
        delta = xp.where(
            is_open, xp.where(blocked, BLOCKED, backend.pick(self._closing_cost, sites)), delta
        )
        return delta, xp.where(is_open, sites, xp.where(swap, xp.argmin(closing, axis=2), -1))

    def deltas(self, moves: Array | None = None) -> Array:
        backend, formulation = self.backend, self.formulation
        if moves is None:
            moves = backend.full((self.x.shape[0], 1), 0) + backend.arange(formulation.moves.count)
        return formulation.in_parts(lambda part: self._judge(part)[0], moves, self._clock)

    def apply(self, move: Array, active: Array) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        delta, out = (column[:, 0] for column in self._judge(move[:, None]))
        site = move % formulation.size
        self.cost = self.cost + xp.where(active, delta, 0)
        out = xp.where(out < 0, site, out)
        was_open = backend.pick(self.x, site)
        backend.assign_where(self.x, out, xp.zeros_like(was_open), active)
        backend.assign_where(self.x, site, 1 - was_open, active)
        nearer = xp.minimum(formulation.cost_rows(site), formulation.cost_rows(out))
        self._rescan((nearer <= self.d2) & active[:, None])

    def inverse(self, move: Array) -> Array:
        out = self._judge(move[:, None])[1][:, 0]
        return self.backend.xp.where(move < self.formulation.size, out, move)

    def _for_moves(self, by_site: Array) -> Array:
        return by_site if self.formulation.p else self.backend.xp.concat([by_site, by_site], axis=1)

    def toward(self, guide: State) -> Array:
        self._must_stay = guide.x == 1
        return self._for_moves(self.x != guide.x)

    def expiry(self, until: Array, now: int) -> Array:
        self._must_stay = until > now
        return self._for_moves(until)

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        for changed in (move, self.inverse(move)):
            self.backend.assign_where(until, changed % self.formulation.size, time, active)
