"""Sites as bits, as in kernels/problems/location/formulation.h."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.formulation import SPECULATING, CostScale, ReorderedSubsetFormulation, Workload
from gpugrasp.core.moves import MoveTable, Neighbourhood
from gpugrasp.core.states import Partial, State, while_time_lasts
from gpugrasp.problems.location import LOCATION_32, LOCATION_64, tuning
from gpugrasp.problems.location.costs import BLOCK, Table
from gpugrasp.spaces.subset import SubsetSpace

_HELD = constant(
    "problems/location/formulation.h", "kHeld"
)  # added to the price of closing a site that must stay
_PART_ENTRIES = 1 << 21  # bounds the temporaries


@dataclass(frozen=True, eq=False)
class SiteSpace(SubsetSpace):
    """Some sites must be open: at least one, and all that `forced` marks."""

    forced: Host

    def __post_init__(self) -> None:
        """The problem has checked the counts."""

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
        p: int,
        forced: Host,
        far: int,
        backend: Backend,
    ) -> None:
        """`far` is above every cost."""
        sites = len(order)
        swaps = Neighbourhood("swap", 0, sites)
        neighbourhoods = [swaps] if p else [Neighbourhood("open or close", sites, sites), swaps]
        moves = MoveTable(backend, neighbourhoods, sites, stride=2 if p else 1)
        super().__init__(backend, SiteSpace(sites, p or None, forced[order]), moves)
        self.customers = customers
        self.p = p
        self.far = far
        self.order = order
        self.additions = p or sites
        self.opening = backend.put(opening)
        self.forced = backend.put(self.space.forced.astype(np.int8))
        self.arguments: dict[str, Any] = {
            "sites": sites,
            "customers": customers,
            "p": p,
            "far": far,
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
    def rows(self, sites: Array) -> Array:
        """The costs from these sites to every customer, on a further axis."""

    @abstractmethod
    def costs_at(self, sites: Array, customers: Array) -> Array:
        """From sites [k, any] to customers [k]."""

    def partial(self, count: int, clock: Clock) -> Partial:
        return LocationPartial(self, count, clock)

    def state(self, x: Array, clock: Clock) -> State:
        return LocationState(self, x, clock)


def _in_parts(formulation: LocationFormulation, clock: Clock, function: Any, index: Array) -> Array:
    """Computes function(index), for index [batch, k], a few columns at a time."""
    step = max(1, _PART_ENTRIES // (index.shape[0] * max(formulation.customers, formulation.size)))
    return while_time_lasts(formulation.backend, clock, function, index, step)


class TableFormulation(LocationFormulation):
    def __init__(self, table: Table, p: int, forced: Host, backend: Backend) -> None:
        far = table.top + 1
        super().__init__(table.order, table.costs.shape[1], table.opening, p, forced, far, backend)
        self.scale = CostScale(table.unit, table.constant)
        self.infeasible_from = table.infeasible_from or BLOCKED
        self.kernel = LOCATION_32 if table.costs.dtype == np.int32 else LOCATION_64
        spare = ((0, 0), (0, -table.low.shape[1] % BLOCK))
        low = backend.put(np.pad(table.low, spare, constant_values=self.far))
        self._table = backend.put(table.costs)
        sizes = {"costs.customers": self.customers, "costs.blocks": low.shape[1]}
        self.arguments |= {"costs.table": self._table, "costs.low": low, **sizes}

    def rows(self, sites: Array) -> Array:
        return self.backend.take(self._table, sites)

    def costs_at(self, sites: Array, customers: Array) -> Array:
        return self._table[sites, customers[:, None]]


class LocationPartial(Partial):
    """Without p, every site gets its turn, and opens only if that lowers the cost."""

    def __init__(self, formulation: LocationFormulation, count: int, clock: Clock) -> None:
        self._clock = clock
        self.formulation, self.backend = formulation, formulation.backend
        backend, xp = formulation.backend, formulation.backend.xp
        closed: Ints = np.flatnonzero(~formulation.space.forced)
        self.left = len(closed)
        self.opened = formulation.size - len(closed)
        self.closed = backend.full((count, 1), 0) + backend.put(closed)
        self.x = backend.full((count, 1), 0, "int8") + formulation.forced
        self.nearest = backend.full((count, formulation.customers), formulation.far)
        if self.opened:
            forced = formulation.rows(backend.put(np.flatnonzero(formulation.space.forced)))
            self.nearest = xp.minimum(self.nearest, backend.cast(xp.min(forced, axis=0)))
        self._count()

    def _count(self) -> None:
        self.width = 0 if self.formulation.p and self.opened == self.formulation.p else self.left
        self.count = self.backend.full((self.x.shape[0],), self.width)

    def element(self, slots: Array) -> Array:
        return self.backend.pick(self.closed, slots)

    def greedy(self, slots: Array) -> Array:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation

        def change(sites: Array) -> Array:
            more = backend.cast(formulation.rows(sites)) - self.nearest[:, None, :]
            return backend.take(formulation.opening, sites) + xp.sum(
                xp.where(more < 0, more, 0), axis=2
            )

        return _in_parts(formulation, self._clock, change, self.element(slots))

    def add(self, slot: Array, active: Array) -> None:
        backend = self.backend
        site = self.element(slot)
        opens = (
            active
            if self.formulation.p or not self.opened
            else self.greedy(slot[:, None])[:, 0] < 0
        )
        self.left = self.left - 1
        self.opened = self.opened + 1
        backend.assign(self.closed, slot, backend.copy(self.closed[:, self.left]))
        backend.assign(self.x, site, backend.cast(opens, "int8"))
        nearer = self.backend.xp.minimum(self.nearest, backend.cast(self.formulation.rows(site)))
        self.nearest = backend.choose_rows(opens, nearer, self.nearest)
        self._count()

    def solutions(self) -> Array:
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
        self.x = formulation.backend.copy(x)
        backend = formulation.backend
        shape = (x.shape[0], formulation.customers)
        self.d1, self.d2, self.site = (backend.full(shape, 0) for _ in range(3))
        self._held = backend.full(x.shape, 0, "bool")
        self._rescan(backend.full(shape, 1, "bool"))
        self.cost = formulation.backend.xp.sum(self.d1, axis=1) + formulation.backend.xp.sum(
            formulation.opening * backend.cast(x), axis=1
        )

    def _rescan(self, affected: Array) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        self._count = xp.sum(backend.cast(self.x), axis=1)
        most = formulation.p or int(xp.max(self._count))
        opened = xp.argsort(-self.x, axis=1, stable=True)[:, :most]
        rows, customers = xp.nonzero(affected)
        step = max(1, _PART_ENTRIES // most)
        total = rows.shape[0]
        for at in range(0, total, step):
            row = rows[at : min(at + step, total)]
            customer = customers[at : min(at + step, total)]
            sites = backend.take(opened, row)
            slots = backend.arange(most)[None, :]
            costs = backend.cast(formulation.costs_at(sites, customer))
            costs = xp.where(
                slots < backend.take(self._count, row)[:, None], costs, formulation.far
            )
            best = xp.argmin(costs, axis=1)
            second = xp.min(xp.where(slots == best[:, None], formulation.far, costs), axis=1)
            flat = row * formulation.customers + customer
            self.d1 = backend.set_at(self.d1, flat, backend.pick(costs, best))
            self.d2 = backend.set_at(self.d2, flat, second)
            self.site = backend.set_at(self.site, flat, backend.pick(sites, best))
        labels = xp.reshape(backend.rows(self.site) * formulation.size + self.site, (-1,))
        loss = backend.sum_by(
            labels, xp.reshape(self.d2 - self.d1, (-1,)), self.x.shape[0] * formulation.size
        )
        self._closing = xp.reshape(loss, self.x.shape) - formulation.opening

    def _choose(self, moves: Array) -> tuple[Array, Array]:
        """Each move's delta, and the site that it closes or -1."""
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        sites, swap, (count, k) = moves % formulation.size, moves < formulation.size, moves.shape
        costs = formulation.rows(sites)
        row, column, customer = xp.nonzero(costs < self.d2[:, None, :])
        cost = backend.cast(costs[row, column, customer])
        d1 = self.d1[row, customer]
        move = row * k + column
        gain = xp.reshape(
            backend.sum_by(move, xp.where(cost < d1, d1 - cost, 0), count * k), moves.shape
        )
        saved = self.d2[row, customer] - xp.maximum(cost, d1)
        extra = backend.sum_by(
            move * formulation.size + self.site[row, customer], saved, count * k * formulation.size
        )
        stays = (self.x == 0) | self._held | (formulation.forced == 1)
        prices = (self._closing + _HELD * backend.cast(stays))[:, None, :]
        prices = prices - xp.reshape(extra, (count, k, formulation.size))
        price = xp.min(prices, axis=2)
        change = backend.take(formulation.opening, sites) - gain

        delta = xp.where(swap, xp.where(price > _HELD // 2, BLOCKED, change + price), change)
        opened = backend.pick(self.x, sites) == 1
        stuck = swap | (self._count == 1)[:, None] | (backend.take(formulation.forced, sites) == 1)
        delta = xp.where(
            opened, xp.where(stuck, BLOCKED, backend.pick(self._closing, sites)), delta
        )
        return delta, xp.where(opened, sites, xp.where(swap, xp.argmin(prices, axis=2), -1))

    def deltas(self, moves: Array | None = None) -> Array:
        if moves is None:
            moves = self.backend.full((self.x.shape[0], 1), 0) + self.backend.arange(
                self.formulation.moves.count
            )
        return _in_parts(self.formulation, self._clock, lambda part: self._choose(part)[0], moves)

    def apply(self, move: Array, active: Array) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        delta, out = (column[:, 0] for column in self._choose(move[:, None]))
        site = move % formulation.size
        self.cost = self.cost + xp.where(active, delta, 0)
        out = xp.where(out < 0, site, out)
        was = backend.pick(self.x, site)
        backend.assign_where(self.x, out, xp.zeros_like(was), active)
        backend.assign_where(self.x, site, 1 - was, active)
        nearer = xp.minimum(formulation.rows(site), formulation.rows(out))
        self._rescan((nearer <= self.d2) & active[:, None])

    def inverse(self, move: Array) -> Array:
        return self.backend.xp.where(
            move < self.formulation.size, self._choose(move[:, None])[1][:, 0], move
        )

    def _for_moves(self, of_sites: Array) -> Array:
        return (
            of_sites if self.formulation.p else self.backend.xp.concat([of_sites, of_sites], axis=1)
        )

    def toward(self, guide: State) -> Array:
        self._held = guide.x == 1
        return self._for_moves(self.x != guide.x)

    def expiry(self, until: Array, now: int) -> Array:
        self._held = until > now
        return self._for_moves(until)

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        for changed in (move, self.inverse(move)):
            self.backend.assign_where(until, changed % self.formulation.size, time, active)
