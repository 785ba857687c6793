"""Partial and whole solutions of the assignment problem."""

from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.core.states import Partial, State
from gpugrasp.problems.assignment.tables import Tables
from gpugrasp.problems.qap.flows import added_flows


class Loads:
    """What each job would cost at each agent, and how far each agent is over its capacity."""

    def __init__(self, tables: Tables, count: int) -> None:
        self.tables, self.backend = tables, tables.backend
        backend = tables.backend
        self._table = backend.cast(tables.linear.T)[None, :, :]  # [batch or 1, job, agent]
        if tables.terms:
            self._table = self._table + backend.full((count, 1, 1), 0)
        self.over = backend.full((count, 1), 0) - tables.capacity

    def cost_at(self, job: Array, agent: Array) -> Array:
        return self._table[self.backend.arange(self._table.shape[0])[:, None], job, agent]

    def use_at(self, job: Array, agent: Array) -> Array:
        return self.backend.cast(self.tables.use[agent, job])

    def shift(self, job: Array, *agents: Array) -> None:
        """Brings a job to the first agent and, if a second is given, takes it from that one."""
        backend, tables = self.backend, self.tables
        for sign, agent in zip((1, -1), agents, strict=False):
            load = backend.pick(self.over, agent) + sign * self.use_at(job, agent)
            backend.assign(self.over, agent, load)
        if tables.terms:
            change = backend.xp.stack(agents, axis=1)
            self._table += added_flows(backend, tables.a, tables.b, tables.terms, job, change)


class AssignmentPartial(Loads, Partial):
    """Slot k * m + l gives the k-th open job to agent l."""

    def __init__(self, tables: Tables, count: int) -> None:
        super().__init__(tables, count)
        self.open = self.backend.full((count, 1), 0) + self.backend.arange(tables.size)
        self.x = self.open % tables.agents
        self.width = tables.size * tables.agents
        self.count = self.backend.full((count,), self.width)

    def element(self, slots: Array) -> Array:
        m = self.tables.agents
        return self.backend.pick(self.open, slots // m) * m + slots % m

    def greedy(self, slots: Array) -> Array:
        backend, tables = self.backend, self.tables
        job = self.element(slots) // tables.agents
        agent = slots % tables.agents
        use = self.use_at(job, agent)
        value = self.cost_at(job, agent) + backend.take(tables.price, agent) * (use >> tables.grain)
        return tables.penalty(
            backend, value, backend.cast(backend.pick(self.over, agent) + use > 0)
        )

    def add(self, slot: Array, active: Array) -> None:
        backend, m = self.backend, self.tables.agents
        job = backend.pick(self.open, slot // m)
        self.width = self.width - m
        self.count = self.count - m
        backend.assign(self.open, slot // m, backend.copy(self.open[:, self.width // m]))
        backend.assign(self.x, job, slot % m)
        self.shift(job, slot % m)

    def solutions(self) -> Array:
        return self.backend.cast(self.x, "int32")


class Solution(Loads):
    cost: Array

    def __init__(self, tables: Tables, x: Array) -> None:
        super().__init__(tables, x.shape[0])
        backend, xp = tables.backend, tables.backend.xp
        self.x = backend.copy(x)
        self.agent = backend.cast(x)
        jobs = backend.arange(tables.size)[None, :]
        labels = xp.reshape(backend.rows(x) * tables.agents + self.agent, (-1,))
        self.over = backend.add_at(
            self.over, labels, xp.reshape(self.use_at(jobs, self.agent), (-1,))
        )
        for term in range(tables.terms):
            reach = backend.take(tables.b[term, ...], self.agent)
            self._table += backend.integer_product(tables.a[term, ...].T, reach)
        twice = self.cost_at(jobs, self.agent) + backend.cast(tables.linear[self.agent, jobs])
        self.objective = xp.sum(twice, axis=1) // 2
        self._total()

    def _above(self, amount: Array) -> Array:
        """An excess in the units that have a price, rounded up so that none goes unseen."""
        return (
            self.backend.xp.where(amount > 0, amount, 0) + (1 << self.tables.grain) - 1
        ) >> self.tables.grain

    def _total(self) -> None:
        self.cost = self.tables.penalty(
            self.backend, self.objective, self.backend.xp.sum(self._above(self.over), axis=1)
        )

    def change(self, job: Array, to: Array, other: Array) -> tuple[Array, Array]:
        """Of sending jobs to agents and, where it is not -1, `other` from there in exchange: the
        change in cost, and in excess. All are [batch, k], or broadcast."""
        backend, xp, tables, pick = (
            self.backend,
            self.backend.xp,
            self.tables,
            self.backend.pick,
        )
        source = pick(self.agent, job)
        swap = backend.cast(other >= 0)
        other = xp.where(other >= 0, other, 0)
        back = self.cost_at(other, source) - self.cost_at(other, to)
        if tables.terms:
            back = back + backend.cast(tables.pair[job, other]) * backend.cast(
                tables.cross[source, to]
            )
        here = pick(self.over, source)
        there = pick(self.over, to)
        left = here - self.use_at(job, source) + swap * self.use_at(other, source)
        joined = there + self.use_at(job, to) - swap * self.use_at(other, to)
        cost = self.cost_at(job, to) - self.cost_at(job, source) + swap * back
        return cost, self._above(left) - self._above(here) + self._above(joined) - self._above(
            there
        )

    def exchange(self, job: Array, to: Array, other: Array, active: Array) -> None:
        backend, xp = self.backend, self.backend.xp
        cost = self.change(job[:, None], to[:, None], other[:, None])[0][:, 0]
        self.objective = self.objective + xp.where(active, cost, 0)
        source = backend.pick(self.agent, job)
        for mover, agent, moves in ((job, to, active), (other, source, active & (other >= 0))):
            mover = xp.where(moves, mover, 0)
            before = backend.pick(self.agent, mover)
            agent = xp.where(moves, agent, before)
            self.shift(mover, agent, before)
            backend.assign(self.agent, mover, agent)
        self.x = backend.cast(self.agent, "int32")
        self._total()


class AssignmentState(Solution, State):
    def _parts(self, moves: Array | None) -> tuple[Array, Array, Array]:
        """The job, its new agent, and the job that it swaps with or -1."""
        backend, xp, tables = self.backend, self.backend.xp, self.tables
        if moves is None:
            moves = backend.arange(tables.size * (tables.agents + tables.size))[None, :]
        job = moves // (tables.agents + tables.size)
        column = moves % (tables.agents + tables.size)
        other = xp.where(column < tables.agents, -1, column - tables.agents)
        return (
            job,
            xp.where(other < 0, column, backend.pick(self.agent, xp.abs(other) % tables.size)),
            other,
        )

    def deltas(self, moves: Array | None = None) -> Array:
        xp, (job, to, other) = self.backend.xp, self._parts(moves)
        void = (to == self.backend.pick(self.agent, job)) | ((other >= 0) & (other < job))
        return xp.where(
            void, BLOCKED, self.tables.penalty(self.backend, *self.change(job, to, other))
        )

    def apply(self, move: Array, active: Array) -> None:
        self.exchange(*self._parts(move), active)

    def inverse(self, move: Array) -> Array:
        job, to, other = self._parts(move)
        return self.backend.xp.where(
            other < 0, move - to + self.backend.pick(self.agent, job), move
        )

    def toward(self, guide: "AssignmentState") -> Array:
        xp, pick, (job, to, other) = self.backend.xp, self.backend.pick, self._parts(None)
        partner = xp.where(other < 0, job, other)
        astray = self.agent != guide.agent
        lands = (pick(guide.agent, job) == to) | (
            pick(guide.agent, partner) == pick(self.agent, job)
        )
        return lands & pick(astray, job) & pick(astray, partner)

    def expiry(self, until: Array, now: int) -> Array:
        """A job may not return to the agent that it left."""
        xp, pick, n = self.backend.xp, self.backend.pick, self.tables.size
        job, to, other = self._parts(None)
        back = pick(until, pick(self.agent, job) * n + xp.where(other < 0, 0, other))
        return xp.maximum(pick(until, to * n + job), xp.where(other < 0, 0, back))

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        backend, n, (job, to, other) = self.backend, self.tables.size, self._parts(move)
        backend.assign_where(until, backend.pick(self.agent, job) * n + job, time, active)
        backend.assign_where(until, to * n + other % n, time, active & (other >= 0))
