"""Annealing under soft capacities, as in kernels/problems/assignment/weighted.h."""

from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import ONE, draw, portion
from gpugrasp.core.states import Weighted
from gpugrasp.problems.assignment.states import Solution
from gpugrasp.problems.assignment.tables import Tables

# Temperatures by which a chain may seem to lose, and be tried.
_CHAIN_MARGIN = constant("problems/assignment/weighted.h", "kChainMargin")
_PARTNER_WORDS = constant("problems/assignment/weighted.h", "kPartnerWords")
_SCATTER = constant("problems/assignment/weighted.h", "kScatter")
MOST_PARTNERS = 64 * _PARTNER_WORDS


class AssignmentWeighted(Solution, Weighted):
    """Anneals on cost + slope * load + steep * excess.

    Where capacity is dear, every move that changes a load costs far more than the temperature
    allows, as slack wastes what excess oversteps. So at first the slope refunds nearly the whole
    price of slack, and excess costs little more. As the search goes on both firm up, to a slope
    of 0 and the agent's full weight. That rises while the agent is over capacity, and falls if not.

    A step offers one job to one agent, alone or in exchange for the best job there. Among many
    agents, few jobs suit both of two. So without flows the step tries an ejection chain too: the
    job pushes one out to a third agent, which may send one back to the first. Among many
    jobs, a step looks for partners only in a window of them, which differs from job to job.
    """

    def __init__(self, tables: Tables, x: Array) -> None:
        super().__init__(tables, x)
        first = 256 * tables.backend.clip(2 * tables.price + 1, high=tables.most_weight)
        self.weights = tables.backend.full((x.shape[0], 1), 0) + first  # times 256
        self.heat = -1
        self._jobs = tables.backend.arange(tables.size)[None, :]

    def _adapt(self, done: int) -> None:
        xp, tables, w = self.backend.xp, self.tables, self.weights
        self.heat = tables.hot - portion(tables.hot - tables.cold, done)
        firm = ONE // 16 + portion(portion(done, done), done) * 15 // 16 if tables.soft else ONE
        w = xp.where(self.over > 0, w + portion(w, tables.rise) + 1, w - portion(w, tables.fall))
        self.weights = self.backend.clip(w, 256, 256 * tables.most_weight)
        price = tables.soft * tables.price
        self.slope = price - portion(price, firm)
        self.steep = self.backend.clip(
            portion(price + (self.weights >> 8), firm), high=tables.most_weight
        )

    def _trade(self, agent: Array, coming: Array | None, going: Array | None) -> Array:
        """What it costs agents to take one job and give up another. All broadcast to [batch, k]."""
        cost: Array = 0
        load: Array = 0
        if coming is not None:
            cost = self.cost_at(coming, agent)
            load = self.use_at(coming, agent)
        if going is not None:
            cost = cost - self.cost_at(going, agent)
            load = load - self.use_at(going, agent)
        most = self.tables.most_use
        over = self.backend.clip(self.backend.pick(self.over, agent), -most, most)
        excess = self._above(over + load) - self._above(over)
        slope = self.backend.take(self.slope, agent)
        return (
            cost
            + slope * (load >> self.tables.grain)
            + self.backend.pick(self.steep, agent) * excess
        )

    def _good(self, row: Array, job: Array) -> Array:
        return self.tables.good[row, job // 64] >> job % 64 & 1 == 1

    def _least(self, values: Array) -> tuple[Array, Array]:
        """The least of each row and where it first stands, both as [batch, 1]."""
        at = self.backend.xp.argmin(values, axis=1, keepdims=True)
        return self.backend.pick(values, at), at

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, tables, jobs = self.backend, self.backend.xp, self.tables, self._jobs
        if step % tables.period == 0 or self.heat < 0:
            self._adapt((step << 31) // steps)
        random = draw(key[:, None], step, 0)
        dice = draw(key[:, None], step, 1)
        # One offer in 16 is drawn from all, with all partners, to leave nothing out of reach.
        offer = backend.cast(backend.take(tables.promising, portion(tables.offers, random)))
        wide = dice >> 8 & 15 == 0
        offer = xp.where(wide, portion(tables.size * tables.agents, random), offer)
        job = offer // tables.agents
        to = offer % tables.agents
        source = backend.pick(self.agent, job)

        traded = self._trade(to, job, jobs)
        swaps = traded + self._trade(source, jobs, job)
        if tables.terms:
            swaps += backend.cast(tables.pair[job, jobs]) * backend.cast(tables.cross[source, to])
        starts = max(-(-tables.size // 64) - _PARTNER_WORDS, 0) + 1
        first_word = (job * _SCATTER % 2**32) * starts >> 32
        window = (first_word <= jobs // 64) & (jobs // 64 < first_word + _PARTNER_WORDS)
        partners = (self.agent == to) & (self._good(source, jobs) | wide) & window
        alone = self._trade(to, job, None) + self._trade(source, None, job)
        least, at = self._least(xp.concat([alone, xp.where(partners, swaps, BLOCKED)], axis=1))
        threshold = self.heat * backend.cast(backend.take(tables.noise, dice & 255)) >> 8
        links = [(job, to, at - 1, (to != source) & (least <= threshold))]
        if tables.soft:
            limit = xp.minimum(threshold, least - 1)
            made, pushed, *link = self._chain(job, to, traded, window, limit)
            first = job, to, xp.where(made, pushed, at - 1), links[0][3] | made
            links = [first, (pushed, link[0], link[1], made)]
        for move in links:
            if backend.check_every > 1 or xp.any(move[3]):
                self.exchange(*(part[:, 0] for part in move))

    def _chain(
        self, job: Array, to: Array, traded: Array, window: Array, limit: Array
    ) -> tuple[Array, ...]:
        """Whether the best chain has a delta of at most `limit`; and then the job that it pushes
        out, the agent that takes it, and the job that goes back or -1."""
        backend, xp, tables, pick = (
            self.backend,
            self.backend.xp,
            self.tables,
            self.backend.pick,
        )
        n = tables.size
        jobs = self._jobs
        source = pick(self.agent, job)
        movable = (self.agent == to) & self._good(backend.full((1, 1), tables.agents), jobs)
        movable &= window
        hoped, pushed = self._least(xp.where(movable, traded + tables.worth, BLOCKED))
        # At best, the pushed job lands where it is cheapest, and the first agent ends exactly full.
        price = backend.take(tables.price, source)
        over = backend.clip(pick(self.over, source), -tables.most_use, tables.most_use)
        freed = self.cost_at(job, source) + price * (self.use_at(job, source) >> tables.grain)
        freed += pick(self.steep, source) * self._above(over)
        freed -= (price - backend.take(self.slope, source)) * (over >> tables.grain)
        tried = (
            (to != source)
            & (hoped != BLOCKED)
            & (hoped - freed <= limit + _CHAIN_MARGIN * self.heat)
        )
        if backend.check_every == 1 and not xp.any(tried):
            return tried, pushed, to, pushed

        agents = backend.arange(tables.agents)[None, :]
        thirds = self._good(agents, pushed) & (agents != source) & (agents != to)
        cycles = self._trade(self.agent, pushed, jobs) + self._trade(source, jobs, job)
        returning = pick(thirds, self.agent) & self._good(source, jobs) & window
        cycles = xp.where(returning, cycles, BLOCKED)
        ends = self._trade(agents, pushed, None) + self._trade(source, None, job)
        least, choice = self._least(xp.concat([cycles, xp.where(thirds, ends, BLOCKED)], axis=1))
        made = tried & (least != BLOCKED) & (pick(traded, pushed) + least <= limit)
        third = xp.where(choice < n, pick(self.agent, choice % n), choice - n)
        return made, pushed, third, xp.where(choice < n, choice, -1)
