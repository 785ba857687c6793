"""Simulated annealing for generalised assignment, under soft capacities with adaptive weights.

This is our own variant. Adaptive penalties and ejection chains for this problem are after Yagiura,
Ibaraki and Glover (2004). The kernel twin is kernels/problems/assignment/weighted.h.

The search minimises the objective plus, for each agent, load_price * load + excess_price * excess.
Moving a job overloads one agent and leaves unused capacity at another, so where capacity is
expensive, nearly every move would cost far more than the temperature allows. At first, therefore,
`load_price` is nearly the Lagrangian price, which refunds unused capacity, and an excess costs
little more. By the end, `load_price` is 0, and `excess_price` is the price plus the agent's weight.
In each period, that weight rises if the agent is overloaded, and falls if it is not.

A step draws a job and an agent, and evaluates the shift and the best swap with a job there. Among
many agents, few jobs suit both of two. So without flows, the step evaluates an ejection chain too:
the job ejects another to a third agent, which may send one back to the first. Among many jobs,
partners come only from a window of them, which differs from job to job.

Every job always has an agent. The prices only steer the search, and `cost` is always that of a
plain state.
"""

from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import ONE, draw, portion
from gpugrasp.core.states import Weighted
from gpugrasp.problems.assignment.states import Solution
from gpugrasp.problems.assignment.tables import Tables

# The header explains these numbers.
PARTNER_WORDS = constant("problems/assignment/weighted.h", "kPartnerWords")
_CHAIN_MARGIN = constant("problems/assignment/weighted.h", "kChainMargin")
_WINDOW_HASH = constant("problems/assignment/weighted.h", "kWindowHash")
_WEIGHT_BITS = constant("problems/assignment/weighted.h", "kWeightBits")
_UNRESTRICTED_EVERY = constant("problems/assignment/weighted.h", "kUnrestrictedEvery")


class AssignmentWeighted(Solution, Weighted):
    def __init__(self, tables: Tables, x: Array) -> None:
        super().__init__(tables, x)
        first = self.backend.clip(2 * tables.price + 1, high=tables.weight_limit) << _WEIGHT_BITS
        self.weights = self.backend.full((x.shape[0], 1), 0) + first  # [batch, agent]
        self.temperature = -1  # The first step sets it.
        self._jobs = self.backend.arange(tables.jobs)[None, :]

    def _adapt(self, progress: int) -> None:
        """Starts a period. `progress` runs from 0 to ONE over the search."""
        backend, tables = self.backend, self.tables
        self.temperature = tables.hot - portion(tables.hot - tables.cold, progress)
        risen = self.weights + portion(self.weights, tables.weight_rise) + 1
        fallen = self.weights - portion(self.weights, tables.weight_fall)
        self.weights = backend.clip(
            backend.xp.where(self.overload > 0, risen, fallen),
            1 << _WEIGHT_BITS,
            tables.weight_limit << _WEIGHT_BITS,
        )
        # The capacities' hardness grows from 1/16 to 1 with the cube of the progress.
        cube = portion(portion(progress, progress), progress)
        hardness = ONE // 16 + cube * 15 // 16 if tables.lagrangian else ONE
        price = tables.lagrangian * tables.price
        self.load_price = price - portion(price, hardness)
        self.excess_price = backend.clip(
            portion(price + (self.weights >> _WEIGHT_BITS), hardness), high=tables.weight_limit
        )

    def _overload(self, agent: Array) -> Array:
        """Only differences of excess matter, and clipping at the largest usage keeps them."""
        limit = self.tables.largest_usage
        return self.backend.clip(self.backend.pick(self.overload, agent), -limit, limit)

    def _trade(self, agent: Array, incoming: Array | None, outgoing: Array | None) -> Array:
        """Returns what it costs agents to take a job, to give one up, or both, as [batch, k]."""
        cost: Array = 0 if incoming is None else self.cost_at(incoming, agent)
        load: Array = 0 if incoming is None else self.usage_at(incoming, agent)
        if outgoing is not None:
            cost = cost - self.cost_at(outgoing, agent)
            load = load - self.usage_at(outgoing, agent)
        overload = self._overload(agent)
        excess = self.excess_of(overload + load) - self.excess_of(overload)
        return (
            cost
            + self.backend.take(self.load_price, agent) * (load >> self.tables.unpriced_bits)
            + self.backend.pick(self.excess_price, agent) * excess
        )

    def _is_promising(self, agent: Array, job: Array) -> Array:
        return self.tables.promising_bits[agent, job // 64] >> job % 64 & 1 == 1

    def _least(self, values: Array) -> tuple[Array, Array]:
        """Returns each row's least value and its first index, both as [batch, 1]."""
        at = self.backend.xp.argmin(values, axis=1, keepdims=True)
        return self.backend.pick(values, at), at

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, tables, jobs = self.backend, self.backend.xp, self.tables, self._jobs
        if step % tables.period == 0 or self.temperature < 0:
            self._adapt((step << 31) // steps)
        random = draw(key[:, None], step, 0)
        # The low eight bits choose the threshold, and the next ones whether any pair may be drawn.
        bits = draw(key[:, None], step, 1)
        unrestricted = bits >> 8 & (_UNRESTRICTED_EVERY - 1) == 0
        threshold = self.temperature * backend.cast(backend.take(tables.quantiles, bits & 255)) >> 8
        pair = xp.where(
            unrestricted,
            portion(tables.jobs * tables.agents, random),
            backend.cast(backend.take(tables.promising, portion(tables.offers, random))),
        )
        job = pair // tables.agents
        to = pair % tables.agents
        source = backend.pick(self.agent, job)

        starts = max(-(-tables.jobs // 64) - PARTNER_WORDS, 0) + 1
        first_word = (job * _WINDOW_HASH % 2**32) * starts >> 32
        window = (first_word <= jobs // 64) & (jobs // 64 < first_word + PARTNER_WORDS)
        partners = (self.agent == to) & (self._is_promising(source, jobs) | unrestricted) & window
        trades = self._trade(to, job, jobs)
        swaps = trades + self._trade(source, jobs, job)
        if tables.terms:
            swaps += backend.cast(tables.pair[job, jobs]) * backend.cast(tables.cross[source, to])
        shift = self._trade(to, job, None) + self._trade(source, None, job)
        least, at = self._least(xp.concat([shift, xp.where(partners, swaps, BLOCKED)], axis=1))

        # A link holds the arguments of `exchange`.
        accepted = (to != source) & (least <= threshold)
        links = [(job, to, at - 1, accepted)]
        if tables.lagrangian:
            limit = xp.minimum(threshold, least - 1)
            ejected, third, returned, chained = self._chain(job, to, trades, window, limit)
            links = [
                (job, to, xp.where(chained, ejected, at - 1), accepted | chained),
                (ejected, third, returned, chained),
            ]
        for link in links:
            if backend.check_every > 1 or xp.any(link[-1]):
                self.exchange(*(part[:, 0] for part in link))

    def _chain(
        self, job: Array, to: Array, trades: Array, window: Array, limit: Array
    ) -> tuple[Array, ...]:
        """Returns the second link of the best ejection chain, in four arrays [batch, 1].

        They are the ejected job, the agent that takes it, the job that goes back or -1, and whether
        the chain's delta is at most `limit`.
        """
        backend, xp, tables, jobs = self.backend, self.backend.xp, self.tables, self._jobs
        source = backend.pick(self.agent, job)
        any_agent = backend.full((1, 1), tables.agents)
        movable = (self.agent == to) & self._is_promising(any_agent, jobs) & window
        estimate, ejected = self._least(xp.where(movable, trades + tables.least_priced, BLOCKED))
        # At best, the ejected job lands where it is cheapest, and the source ends exactly full.
        price = backend.take(tables.price, source)
        overload = self._overload(source)
        saving = (
            self.cost_at(job, source)
            + price * (self.usage_at(job, source) >> tables.unpriced_bits)
            + backend.pick(self.excess_price, source) * self.excess_of(overload)
            - (price - backend.take(self.load_price, source)) * (overload >> tables.unpriced_bits)
        )
        tried = (
            (to != source)
            & (estimate != BLOCKED)
            & (estimate - saving <= limit + _CHAIN_MARGIN * self.temperature)
        )
        if backend.check_every == 1 and not xp.any(tried):
            return ejected, to, ejected, tried

        # Choice i sends job i back to the source. Choice n + l sends nothing back from agent l.
        n = tables.jobs
        agents = backend.arange(tables.agents)[None, :]
        thirds = self._is_promising(agents, ejected) & (agents != source) & (agents != to)
        returning = backend.pick(thirds, self.agent) & self._is_promising(source, jobs) & window
        cycles = self._trade(self.agent, ejected, jobs) + self._trade(source, jobs, job)
        paths = self._trade(agents, ejected, None) + self._trade(source, None, job)
        choices = [xp.where(returning, cycles, BLOCKED), xp.where(thirds, paths, BLOCKED)]
        least, choice = self._least(xp.concat(choices, axis=1))
        accepted = tried & (least != BLOCKED) & (backend.pick(trades, ejected) + least <= limit)
        third = xp.where(choice < n, backend.pick(self.agent, choice % n), choice - n)
        return ejected, third, xp.where(choice < n, choice, -1), accepted
