"""Algorithm 6 of the chapter, for a whole batch."""

from collections.abc import Sequence

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.backends.launcher import GROUP
from gpugrasp.config import Plan
from gpugrasp.context import Batch, Context
from gpugrasp.memory.incumbent import Incumbents
from gpugrasp.memory.payoff import Payoff
from gpugrasp.memory.pool import ElitePool
from gpugrasp.memory.reactive import ReactiveProbabilities
from gpugrasp.problems.protocol import Problem
from gpugrasp.relinking.base import NoRelinking
from gpugrasp.search.score import score
from gpugrasp.search.weighting import Weighting, repair

# The stages of a round, each with random streams of its own.
_CONSTRUCTION, _SEARCH, _MATING, _GUIDING, _RELINKING, _POST_OPTIMIZATION = range(1, 7)


class Grasp:
    """The state of a run. The device holds the batch; the host holds all that is remembered.

    Host arrays have the instance as their first axis. Each method works on the instances of the
    context that it is given.
    """

    def __init__(
        self,
        problems: Sequence[Problem],
        context: Context,
        plan: Plan,
        batch_size: int,
        target: float | None = None,
    ) -> None:
        self.plan, self.batch_size = plan, batch_size
        self.pool = ElitePool(context.models, plan.pool_size, plan.pool_distance, plan.replacement)
        self.reactive = ReactiveProbabilities(
            [plan.construction._levels(m) for m in context.models]
        )
        self.incumbents = Incumbents(problems, context, target)
        self.stale: Ints = np.zeros(len(problems), np.int64)  # rounds since a pool's best fell
        self.relinks = not isinstance(plan.relinking, NoRelinking)
        self.turns = 0  # of relinking, in the last round
        context.elite = self.pool.solutions

    def round(self, context: Context) -> None:
        plan = self.plan
        self._restart(context)
        context.stage(_CONSTRUCTION)
        batch, drawn = self._construct(context)
        context.stage(_SEARCH)
        if not context.clock.expired():
            batch = plan.local_search._improve(context, self._repair(context, batch))
        cost = self.record(context, batch, "local_search")
        self.reactive.update(context.members, drawn, cost)
        self.turns = 0
        if self.relinks and context.round > 1:
            self._evolve(context, batch, cost)

    def _evolve(self, context: Context, batch: Batch, cost: Ints) -> None:
        """Relinks each trajectory with others of its batch for as long as that pays, and then
        with elite solutions."""
        payoff = Payoff(cost, context.model.patience)
        left = np.full(len(cost), self.plan.guides)
        while left.any() and not self.over(context):
            if not (going := left > 0).all():
                batch = context.take(batch, np.flatnonzero(np.repeat(going, self.batch_size)))
                context, payoff, left = context.only(going), payoff.only(going), left[going]
            mating = payoff.paying & (self.turns < self.mates(context.round))
            context.stage(_MATING, self.turns)
            guides = self._mates(context, batch) if mating.any() else batch
            if not mating.all():
                context.stage(_GUIDING, self.turns)
                rows = context.backend.put(np.repeat(mating, self.batch_size))
                guides = context.where(rows, guides, self._guides(context, batch))
            context.stage(_RELINKING, self.turns)
            found, cost = self._relink(context, batch, guides, "relinking")
            batch, left, self.turns = context.better(found, batch), left - ~mating, self.turns + 1
            payoff.note(cost, self.turns)

    def post_optimize(self, context: Context, most: int | None) -> None:
        """Relinks all pairs of elite solutions, generation after generation, while that pays."""
        # Pairs are listed so that those of a pool's first k members come first.
        second, first = np.tril_indices(self.pool.capacity, -1)
        for generation in context.steps(most) if self.relinks else ():
            counts = self.pool.counts(context.members)
            going = (counts > 1) & ~self.incumbents.on_target[context.members]
            if not going.any():
                return
            context, counts = context.only(going), counts[going]
            context.stage(_POST_OPTIMIZATION, generation)
            before = self.pool.cost[context.members, 0]
            pairs = (counts * (counts - 1) // 2)[:, None]
            rows = -(-pairs // GROUP) * GROUP if context.model.lanes else pairs  # lanes are free
            pair = np.arange(rows.max()) % pairs
            ends = self._elite(context, first[pair]), self._elite(context, second[pair])
            # Rows that only pad an instance to its company's length must not count.
            self._relink(context, *ends, "post_optimization", np.arange(rows.max()) < rows)
            context = context.only(self.pool.cost[context.members, 0] < before)

    def mates(self, number: int) -> int:
        """Like the searches, relinking within the batch starts small and grows."""
        return min(self.plan.mates, 2 * (number - 1) ** 3 - 2)

    def over(self, context: Context) -> bool:
        return context.clock.expired() or bool(self.incumbents.on_target[context.members].all())

    def record(self, context: Context, batch: Batch, phase: str, real: Host | None = None) -> Ints:
        """Offers a batch to the incumbents and the pools. Returns its costs, [instances, rows]."""
        backend, members = context.backend, context.members
        cost: Ints = backend.get(batch.cost).reshape(len(members), -1)
        if real is not None:
            cost = np.where(real, cost, BLOCKED)
        rows = self.pool.contenders(members, cost)
        if context.clock.expired():
            rows = rows[:, :1]
        rows = rows + cost.shape[1] * np.arange(len(members))[:, None]
        x, best = backend.get(backend.take(batch.x, backend.put(rows))), cost.ravel()[rows]
        self.stale[members[best[:, 0] < self.pool.cost[members, 0]]] = 0
        # An instance that is on target would have stopped by now, were it alone.
        going = ~self.incumbents.on_target[members]
        self.incumbents.offer(context, x[:, 0], best[:, 0], phase)
        self.pool.offer(members[going], x[going], best[going])
        return cost

    def admit(self, context: Context, x: Host, phase: str) -> None:
        """Takes in solutions from outside, for a context of one instance."""
        batch = score(context, context.backend.put(x))
        self.record(context, batch, phase)

    def _restart(self, context: Context) -> None:
        """Empties a pool that has stopped improving, as it would pull every new solution back."""
        members = context.members
        collapsed = members[self.stale[members] >= (self.plan.restart or BLOCKED)]
        self.pool.cost[collapsed], self.stale[collapsed] = BLOCKED, 0
        self.stale[members] += 1

    def _construct(self, context: Context) -> tuple[Batch, Ints]:
        """A batch of new solutions, and the level of the parameter that built each."""
        members, count = context.members, min(self.plan.starts or self.batch_size, self.batch_size)
        keys = context.host_keys(count * len(members)).reshape(-1, count)
        drawn = self.reactive.draw(members, keys)
        levels = self.reactive.levels[members[:, None], drawn]
        batch = self.plan.construction._build(context, levels.ravel())
        if count == self.batch_size or context.clock.expired():
            return batch, drawn[:, : len(batch) // len(members)]
        copies = np.arange(self.batch_size) % count
        rows = copies + count * np.arange(len(members))[:, None]
        return context.take(batch, rows.ravel()), drawn[:, copies]

    def _repair(self, context: Context, batch: Batch) -> Batch:
        """Algorithm 2's repair step. Weighting needs none, being the same search."""
        return batch if isinstance(self.plan.local_search, Weighting) else repair(context, batch)

    def _relink(
        self, context: Context, batch: Batch, guides: Batch, phase: str, real: Host | None = None
    ) -> tuple[Batch, Ints]:
        """Algorithm 5: the best point between each pair, and local search from there."""
        plan = self.plan
        found = plan.relinking._relink(context, batch, guides)
        if not context.clock.expired():
            refined = plan.local_search._refine(context, self._repair(context, found))
            found = plan.relinking._merge(context, found, refined)
        return found, self.record(context, found, phase, real)

    def _mates(self, context: Context, batch: Batch) -> Batch:
        """Another trajectory's solution for each: the next in a random cycle."""
        cycle = np.argsort(context.host_keys(len(batch))[: self.batch_size])
        rows = np.roll(cycle, -1)[np.argsort(cycle)]
        return context.take(batch, (rows + np.arange(0, len(batch), len(rows))[:, None]).ravel())

    def _guides(self, context: Context, batch: Batch) -> Batch:
        """An elite solution for each trajectory."""
        members = context.members
        weights = (self.pool.cost[members] != BLOCKED)[:, None, :].astype(np.float64)
        if self.plan.guide_choice == "distance":
            x = context.backend.get(batch.x).reshape(len(members), -1, context.width)
            weights = weights * (self.pool.distances(members, x, self.pool.x[members]) + 1e-9)
        running = np.cumsum(weights, axis=2)
        shares = context.host_keys(len(batch)).reshape(len(members), -1, 1) >> 11
        return self._elite(context, (running < running[:, :, -1:] * (shares / 2.0**52)).sum(axis=2))

    def _elite(self, context: Context, chosen: Ints) -> Batch:
        """chosen: [instances, rows], places in each pool."""
        put, members = context.backend.put, context.members
        pools = Batch(
            put(self.pool.x[members].reshape(-1, context.width)),
            put(self.pool.cost[members].ravel()),
        )
        rows = chosen + self.pool.capacity * np.arange(len(members))[:, None]
        return context.take(pools, rows.ravel())
