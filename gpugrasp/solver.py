"""Algorithm 6 of the chapter, for a whole batch."""

import itertools

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.config import Plan
from gpugrasp.context import Batch, Context
from gpugrasp.memory.incumbent import Incumbent
from gpugrasp.memory.pool import ElitePool
from gpugrasp.memory.reactive import ReactiveProbabilities
from gpugrasp.problems.protocol import Problem
from gpugrasp.relinking.base import NoRelinking
from gpugrasp.stopping import StopRules


class Grasp:
    """The state of a run. The device holds the batch; the host holds all that is remembered."""

    def __init__(
        self, problem: Problem, context: Context, plan: Plan, rules: StopRules, batch_size: int
    ) -> None:
        self.context, self.plan, self.rules, self.batch_size = context, plan, rules, batch_size
        model = context.model
        distance = round(plan.pool_distance * model.size)
        self.pool = ElitePool(model, plan.pool_size, distance, plan.replacement)
        self.reactive = ReactiveProbabilities(plan.construction._levels(model))
        self.incumbent = Incumbent(problem, context)
        self.relinks = not isinstance(plan.relinking, NoRelinking)

    def round(self) -> None:
        context, plan = self.context, self.plan
        batch, drawn = self._construct()
        if self.incumbent.history and self.over():
            return
        batch = plan.local_search._improve(context, batch)
        self.reactive.update(drawn, self._record(batch, "local_search"))

        if not self.relinks or context.round < 2:
            return
        # Like the searches, relinking among the batch starts small and grows.
        mates = min(plan.mates, 2 * (context.round - 2))
        for turn in range(mates + plan.guides):
            if self.over():
                return
            guides = self._mates(batch) if turn < mates else self._guides(batch)
            batch = context.better(self._relink(batch, guides, "relinking"), batch)

    def post_optimize(self) -> None:
        """Relinks all pairs of elite solutions, generation after generation, while that pays."""
        while self.relinks and len(self.pool) > 1 and not self.over():
            before = self.incumbent.cost
            first, second = np.array(list(itertools.combinations(range(len(self.pool)), 2))).T
            # Repeated pairs fill the batch, as its spare lanes would cost as much empty.
            rows = np.arange(-(-len(first) // self.batch_size) * self.batch_size) % len(first)
            self._relink(self._elite(first[rows]), self._elite(second[rows]), "post_optimization")
            if self.incumbent.cost >= before:
                return

    def over(self) -> bool:
        return self.context.clock.expired() or self.rules.on_target(self.incumbent)

    def _construct(self) -> tuple[Batch, Ints]:
        """A batch of new solutions, and the level of the parameter that built each."""
        context = self.context
        count = min(self.plan.starts or self.batch_size, self.batch_size)
        drawn = self.reactive.draw(context.host_keys(count))
        batch = self.plan.construction._build(context, self.reactive.levels[drawn])
        if len(batch) == self.batch_size or context.clock.expired():
            return batch, drawn[: len(batch)]
        rows = np.arange(self.batch_size) % len(batch)
        return context.take(batch, rows), drawn[rows]

    def _relink(self, batch: Batch, guides: Batch, phase: str) -> Batch:
        """Algorithm 5: the best point between each pair, and local search from there."""
        context, plan = self.context, self.plan
        found = plan.relinking._relink(context, batch, guides)
        if not context.clock.expired():
            found = plan.relinking._merge(context, found, plan.local_search._refine(context, found))
        self._record(found, phase)
        return found

    def _mates(self, batch: Batch) -> Batch:
        """Another trajectory's solution for each: the next in a random cycle."""
        cycle = np.argsort(self.context.host_keys(len(batch)))
        return self.context.take(batch, np.roll(cycle, -1)[np.argsort(cycle)])

    def _guides(self, batch: Batch) -> Batch:
        """An elite solution for each trajectory."""
        context = self.context
        weights = np.ones((len(batch), len(self.pool)))
        if self.plan.guide_choice == "distance":
            weights = context.model.distances(context.backend.get(batch.x), self.pool.x) + 1e-9
        running = np.cumsum(weights, axis=1)
        targets = running[:, -1] * (context.host_keys(len(batch)) / 2.0**63)
        return self._elite((running[:, :-1] <= targets[:, None]).sum(axis=1))

    def _elite(self, members: Ints) -> Batch:
        put = self.context.backend.put
        return self.context.take(Batch(put(self.pool.x), put(self.pool.cost)), members)

    def _record(self, batch: Batch, phase: str) -> Ints:
        """Offers a batch to the incumbent and the pool. Returns its costs, on the host."""
        context, backend = self.context, self.context.backend
        cost: Ints = backend.get(batch.cost)
        rows = self.pool.contenders(cost)
        if context.clock.expired() or not self.incumbent.history and not len(rows):
            rows = np.argmin(cost, keepdims=True)
        if len(rows):
            x = backend.get(backend.take(batch.x, backend.put(rows)))
            self.incumbent.offer(x[0], int(cost[rows[0]]), phase)
            self.pool.offer(x, cost[rows])
            context.elite = self.pool.x
        return cost
