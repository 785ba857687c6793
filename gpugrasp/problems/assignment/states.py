"""Partial and whole solutions of generalised assignment, with shift and swap moves.

The construction prices capacity: a job's greedy value at an agent is its cost there, plus the price
of what it uses, plus a penalty if it does not fit. A whole solution gives every job an agent, but
may exceed capacities, and its cost is the objective plus a penalty on the total excess.

After every addition or move, the cost of each job at each agent includes its flows to all the jobs
that are placed. The kernel twin is kernels/problems/assignment/formulation.h.
"""

from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.core.states import Partial, State
from gpugrasp.problems.assignment.tables import Tables
from gpugrasp.problems.qap.flows import added_flows


class Loads:
    """What each job would cost at each agent, and each agent's load minus its capacity."""

    def __init__(self, tables: Tables, count: int) -> None:
        self.tables = tables
        self.backend = tables.backend
        # The table is [batch, job, agent]. Without flows it never changes, so all rows share one.
        rows = self.backend.full((count if tables.terms else 1, 1, 1), 0)
        self._table = rows + self.backend.cast(tables.linear.T)
        self.overload = self.backend.full((count, 1), 0) - tables.capacity  # [batch, agent]

    def cost_at(self, job: Array, agent: Array) -> Array:
        return self._table[self.backend.arange(self._table.shape[0])[:, None], job, agent]

    def usage_at(self, job: Array, agent: Array) -> Array:
        return self.backend.cast(self.tables.usage[agent, job])

    def shift(self, job: Array, *agents: Array) -> None:
        """Brings a job to the first agent and, if a second is given, takes it from that one."""
        backend, tables = self.backend, self.tables
        for sign, agent in zip((1, -1), agents, strict=False):
            overload = backend.pick(self.overload, agent) + sign * self.usage_at(job, agent)
            backend.assign(self.overload, agent, overload)
        if tables.terms:
            change = backend.xp.stack(agents, axis=1)
            self._table += added_flows(backend, tables.a, tables.b, tables.terms, job, change)


class AssignmentPartial(Loads, Partial):
    """Slot k * m + l gives the k-th open job to agent l."""

    def __init__(self, tables: Tables, count: int) -> None:
        super().__init__(tables, count)
        self.open = self.backend.full((count, 1), 0) + self.backend.arange(tables.jobs)
        self.x = self.open % tables.agents
        self.width = tables.jobs * tables.agents
        self.count = self.backend.full((count,), self.width)

    def element(self, slots: Array) -> Array:
        m = self.tables.agents
        return self.backend.pick(self.open, slots // m) * m + slots % m

    def greedy(self, slots: Array) -> Array:
        backend, tables = self.backend, self.tables
        job = backend.pick(self.open, slots // tables.agents)
        agent = slots % tables.agents
        usage = self.usage_at(job, agent)
        price = backend.take(tables.price, agent) * (usage >> tables.unpriced_bits)
        overloads = backend.pick(self.overload, agent) + usage > 0
        return tables.penalty(backend, self.cost_at(job, agent) + price, backend.cast(overloads))

    def add(self, slot: Array, active: Array) -> None:
        backend, m = self.backend, self.tables.agents
        job = backend.pick(self.open, slot // m)
        self.width -= m
        self.count = self.count - m
        backend.assign(self.open, slot // m, backend.copy(self.open[:, self.width // m]))
        backend.assign(self.x, job, slot % m)
        self.shift(job, slot % m)

    def solutions(self) -> Array:
        return self.backend.cast(self.x, "int32")


class Solution(Loads):
    def __init__(self, tables: Tables, x: Array) -> None:
        super().__init__(tables, x.shape[0])
        backend, xp = self.backend, self.backend.xp
        self.agent = backend.cast(x)  # This is x in 64 bits, for use as an index.
        jobs = backend.arange(tables.jobs)[None, :]
        labels = xp.reshape(backend.rows(x) * tables.agents + self.agent, (-1,))
        self.overload = backend.add_at(
            self.overload, labels, xp.reshape(self.usage_at(jobs, self.agent), (-1,))
        )
        for term in range(tables.terms):
            distances = backend.take(tables.b[term, ...], self.agent)
            self._table += backend.integer_product(tables.a[term, ...].T, distances)
        # The table counts each flow at both of its jobs, so the linear costs count twice as well.
        twice = self.cost_at(jobs, self.agent) + backend.cast(tables.linear[self.agent, jobs])
        self.objective = xp.sum(twice, axis=1) // 2
        self._refresh()

    def _refresh(self) -> None:
        self.x = self.backend.cast(self.agent, "int32")
        excess = self.backend.xp.sum(self.excess_of(self.overload), axis=1)
        self.cost = self.tables.penalty(self.backend, self.objective, excess)

    def excess_of(self, overload: Array) -> Array:
        """Returns the excess in priced units. It is rounded up, so that none goes unseen."""
        bits = self.tables.unpriced_bits
        return (self.backend.xp.where(overload > 0, overload, 0) + (1 << bits) - 1) >> bits

    def change(self, job: Array, to: Array, other: Array) -> tuple[Array, Array]:
        """Returns the changes in objective and in excess if `job` goes to the agent `to`.

        Unless it is -1, the job `other` comes back in exchange. All broadcast to [batch, k].
        """
        backend, tables = self.backend, self.tables
        source = backend.pick(self.agent, job)
        swap = backend.cast(other >= 0)
        other = other * swap
        back = self.cost_at(other, source) - self.cost_at(other, to)
        if tables.terms:
            back += backend.cast(tables.pair[job, other]) * backend.cast(tables.cross[source, to])
        objective = self.cost_at(job, to) - self.cost_at(job, source) + swap * back
        excess = 0
        for agent, sign in ((source, -1), (to, 1)):
            before = backend.pick(self.overload, agent)
            after = before + sign * (self.usage_at(job, agent) - swap * self.usage_at(other, agent))
            excess = excess + self.excess_of(after) - self.excess_of(before)
        return objective, excess

    def exchange(self, job: Array, to: Array, other: Array, active: Array) -> None:
        backend, xp = self.backend, self.backend.xp
        change = self.change(job[:, None], to[:, None], other[:, None])[0][:, 0]
        self.objective = self.objective + xp.where(active, change, 0)
        source = backend.pick(self.agent, job)
        for moved, agent, moves in ((job, to, active), (other, source, active & (other >= 0))):
            # A row that does not move shifts job 0 to the agent that it has already.
            moved = xp.where(moves, moved, 0)
            before = backend.pick(self.agent, moved)
            agent = xp.where(moves, agent, before)
            self.shift(moved, agent, before)
            backend.assign(self.agent, moved, agent)
        self._refresh()


class AssignmentState(Solution, State):
    def _decode(self, moves: Array | None) -> tuple[Array, Array, Array]:
        """Returns each move's job, its new agent, and the job that it swaps with or -1."""
        backend, m, n = self.backend, self.tables.agents, self.tables.jobs
        if moves is None:
            moves = backend.arange(n * (m + n))[None, :]
        column = moves % (m + n)
        other = backend.xp.where(column < m, -1, column - m)
        to = backend.xp.where(other < 0, column, backend.pick(self.agent, other % n))
        return moves // (m + n), to, other

    def deltas(self, moves: Array | None = None) -> Array:
        job, to, other = self._decode(moves)
        # Each swap is in the table twice, and only the one in its earlier job's row counts.
        void = (to == self.backend.pick(self.agent, job)) | ((other >= 0) & (other < job))
        deltas = self.tables.penalty(self.backend, *self.change(job, to, other))
        return self.backend.xp.where(void, BLOCKED, deltas)

    def apply(self, move: Array, active: Array) -> None:
        self.exchange(*self._decode(move), active)

    def inverse(self, move: Array) -> Array:
        job, to, other = self._decode(move)
        return self.backend.xp.where(
            other < 0, move - to + self.backend.pick(self.agent, job), move
        )

    def toward(self, guide: "AssignmentState") -> Array:
        pick = self.backend.pick
        job, to, other = self._decode(None)
        partner = self.backend.xp.where(other < 0, job, other)
        differs = self.agent != guide.agent
        matches = (pick(guide.agent, job) == to) | (
            pick(guide.agent, partner) == pick(self.agent, job)
        )
        return matches & pick(differs, job) & pick(differs, partner)

    def expiry(self, until: Array, now: int) -> Array:
        """A job may not return to the agent that it left. Attribute l * n + j is job j at l."""
        xp, pick, n = self.backend.xp, self.backend.pick, self.tables.jobs
        job, to, other = self._decode(None)
        back = pick(until, pick(self.agent, job) * n + other % n)
        return xp.maximum(pick(until, to * n + job), xp.where(other < 0, 0, back))

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        backend, n = self.backend, self.tables.jobs
        job, to, other = self._decode(move)
        backend.assign_where(until, backend.pick(self.agent, job) * n + job, time, active)
        backend.assign_where(until, to * n + other % n, time, active & (other >= 0))
