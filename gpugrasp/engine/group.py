"""Instances that go through their rounds together. A single solve is a group of one."""

import contextlib
import functools
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from enum import IntEnum

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context, Experience
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem
from gpugrasp.core.revision import RevisableFormulation, Standing, holding
from gpugrasp.engine.memory.incumbent import Incumbents
from gpugrasp.engine.memory.pool import ElitePool, with_width
from gpugrasp.engine.plan import Plan
from gpugrasp.engine.portfolio import Portfolio, Turn
from gpugrasp.engine.stopping import StopRules
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.search.weighting import repair

_LAST_SHARE = 0.2  # of a time limit, in which every round may be the last

log = logging.getLogger("gpugrasp")


class Stage(IntEnum):
    """The parts of a round, each with random streams of its own."""

    CONSTRUCTION = 1
    SEARCH = 2
    BATCH_GUIDES = 3
    ELITE_GUIDES = 4
    RELINKING = 5
    POST_OPTIMIZATION = 6


class InstanceGroup:
    """The state of a run. The device holds the batch, and the host all that is remembered.

    Host arrays have the instance as their first axis. `context` holds those that still run.
    """

    def __init__(
        self,
        problems: Sequence[Problem],
        formulations: Sequence[Formulation],
        plan: Plan,
        batch_size: int,
        rules: StopRules,
        clock: Clock,
        seed: int,
    ) -> None:
        self.problems = problems
        self.formulations = list(formulations)
        self.batch_size = batch_size
        self.portfolio = Portfolio(formulations, plan, batch_size)
        self.approach = self.portfolio.approaches[0]  # whose turn it is
        self.rules = rules
        self.pool = ElitePool(formulations, plan.pool_size, plan.pool_distance, plan.replacement)
        self.experiences: defaultdict[int, Experience] = defaultdict(Experience)
        self.context = self._new_context(clock, seed, 0)
        self.incumbents = Incumbents(problems, self.context, rules.target)
        self.stale: Ints = np.zeros(len(problems), np.int64)  # rounds since a pool's best fell
        self.probabilities: list[tuple[int, Host]] = []  # reactive ones; -1 for who had no turn
        self.at_rest: Callable[[], None] | None = None  # called where a run could be resumed
        self.sees_its_end = True  # an island does not know which round is the last
        _rehearse(self.context)
        clock.searching = True

    def _new_context(self, clock: Clock, seed: int, number: int) -> Context:
        context = Context(self.formulations, clock, seed)
        context.round = number
        context.elite = self.pool.solutions
        context.problems = self.problems
        context.experiences = self.experiences
        return context

    @property
    def plan(self) -> Plan:
        return self.approach.plan

    # The steps of a round, in the order in which the solver takes them.

    def round(self) -> Iterator[Context]:
        """Gives each turn's context, and learns from the turn once the solver has taken it."""
        self._revise_formulations()
        whole = self.context
        whole.round += 1
        self._restart_stale_pools()
        for number, turn in enumerate(self.portfolio.turns(whole)):
            if number and self.over(whole):
                break
            with self._taking(turn) as context:
                pacer = self.approach.pacer
                if self.rules.paced and turn.leads:
                    context.pace = whole.pace = pacer.pace(context)
                began = context.clock.elapsed()
                self.relinks = np.zeros(len(self.problems), np.int64)  # of each, in this turn
                self.own_best = np.full(len(self.problems), BLOCKED)  # with no help from the pool
                yield context
                # An evolving batch needs about as many generations whatever its width.
                relinks = self.relinks[context.instances] * (not context.evolving)
                pacer.note(context, int(relinks.max()), context.clock.elapsed() - began)
                self.portfolio.note(context, turn, relinks, self.own_best[context.instances])
        log.debug("round %d: %d instance(s)", whole.round, len(whole.instances))

    def with_leaders(self) -> Iterator[Context]:
        pace = self.context.pace
        for turn in self.portfolio.leading(self.context):
            with self._taking(turn) as context:
                context.pace = pace
                yield context

    @contextlib.contextmanager
    def _taking(self, turn: Turn) -> Iterator[Context]:
        """Within this, the group is its marked instances, under one approach."""
        whole = self.context
        self.context = context = whole.select_copy(turn.marked)
        context.pace = 1.0
        self.approach = self.portfolio.approaches[turn.approach]
        if len(self.portfolio.approaches) > 1 and whole.round > 1:
            context.turn = turn.level
        context.approach = turn.approach
        context.evolving = (
            context.tuning(context.formulation).widest > 1 and self.plan.batch_relinks > 0
        )
        try:
            yield context
        finally:
            self.context, self.approach = whole, self.portfolio.approaches[0]

    def construct(self) -> Batch:
        """New solutions, each built with a level of the parameter that is drawn for it."""
        context, instances = self.context, self.context.instances
        context.stage(Stage.CONSTRUCTION)
        rows, reactive = self.approach.rows, self.approach.reactive
        if context.evolving:
            widened = context.tuning(context.formulation).population * context.widening(
                context.formulation
            )
            rows = max(rows, 2 * round(widened / 2))
        count = min(self.plan.starts or rows, rows)
        keys = context.host_keys(count * len(instances)).reshape(-1, count)
        drawn = reactive.draw(instances, keys)
        levels = reactive.levels[instances[:, None], drawn]
        batch = self.plan.construction.construct(context, levels.ravel())
        context.stage(Stage.SEARCH)
        if count == rows or context.clock.expired():
            self._drawn = drawn[:, : len(batch) // len(instances)]
            return batch
        copies = np.arange(rows) % count
        self._drawn = drawn[:, copies]
        return batches.take(
            context, batch, (copies + count * np.arange(len(instances))[:, None]).ravel()
        )

    def repair(self, context: Context, batch: Batch) -> Batch:
        """Searches that weight violations need no repair."""
        return batch if self.plan.local_search.repairs else repair(context, batch)

    def remember_searched(self, batch: Batch) -> Ints:
        """As `remember`, for the round's own solutions, from which the construction learns."""
        cost = self.remember(self.context, batch, "local_search")
        reactive = self.approach.reactive
        reactive.update(self.context.instances, self._drawn, cost)
        self.own_best[self.context.instances] = cost.min(axis=1)
        number = self.context.round
        # Ever sparser after the first hundred rounds, so that a long run's result stays small.
        period = 1 << max(number.bit_length() - 7, 0)
        first = self.approach is self.portfolio.approaches[0]
        if first and reactive.levels.shape[1] > 1 and number % period == 0:
            took_part = np.isin(np.arange(len(self.problems)), self.context.instances)
            shares = reactive.probabilities(np.arange(len(self.problems))).round(4)
            self.probabilities.append((number, np.where(took_part[:, None], shares, -1)))
        return cost

    def remember(
        self, context: Context, batch: Batch, phase: str, real: Host | None = None
    ) -> Ints:
        """Offers a batch to the incumbents and the pools. Returns its costs, [instances, rows]."""
        backend, instances = context.backend, context.instances
        cost: Ints = backend.get(batch.cost).reshape(len(instances), -1)
        if real is not None:
            cost = np.where(real, cost, BLOCKED)
        rows = self.pool.contenders(instances, cost)
        if context.clock.expired():
            rows = rows[:, :1]
        rows = rows + cost.shape[1] * np.arange(len(instances))[:, None]
        x = backend.get(backend.take(batch.x, backend.put(rows)))
        best = cost.ravel()[rows]
        self.stale[instances[best[:, 0] < self.pool.cost[instances, 0]]] = 0
        # An instance that is on target would have stopped by now, were it alone.
        going = ~self.incumbents.on_target[instances]
        self.incumbents.offer(context, x[:, 0], best[:, 0], phase)
        self.pool.offer(instances[going], x[going], best[going])
        return cost

    def due_periodically(self) -> Host:
        """Marks the instances to post-optimise as a part of this round."""
        period, number = self.plan.post_optimization, self.context.round
        due = isinstance(period, int) and number > 1 and number % period == 0
        return np.full(len(self.context.instances), due)

    def rest(self) -> None:
        """The next round would start from this state, unless this one was cut short."""
        if self.at_rest is not None and not self.over(self.context):
            self.at_rest()

    def due_at_the_end(self) -> Host:
        """Marks the instances to post-optimise because their run is about to end."""
        if self.plan.post_optimization == "none" or not self.sees_its_end:
            return np.zeros(len(self.context.instances), bool)
        late = (
            self.rules.paced
            and self.context.clock.elapsed() > (1 - _LAST_SHARE) * self.context.clock.limit
        )
        ending = self.rules.counted(self.context, self.incumbents) | late
        return np.asarray(ending & ~self.due_periodically())

    # Between rounds.

    def over(self, context: Context) -> bool:
        return context.clock.expired() or bool(self.incumbents.on_target[context.instances].all())

    def drop(self, instances: list[int]) -> None:
        if instances:
            self.context = self.context.select(~np.isin(self.context.instances, instances))
            self.context.clock.share(len(self.context.instances))

    def admit(self, solutions: Sequence[Ints], phase: str) -> None:
        """Takes in solutions from outside, for a group of one."""
        self.replace_formulations({0: holding(self.formulations[0], solutions)})
        x = np.stack([self.formulations[0].encode(solution) for solution in solutions])
        self.remember(self.context, score(self.context, self.context.backend.put(x)), phase)

    def _restart_stale_pools(self) -> None:
        """Empties a pool that has stopped improving, as it would pull every new solution back."""
        instances = self.context.instances
        collapsed = instances[self.stale[instances] >= (self.plan.restart or BLOCKED)]
        self.pool.cost[collapsed] = BLOCKED
        self.stale[collapsed] = 0
        self.stale[instances] += 1

    def _revise_formulations(self) -> None:
        """Lets a formulation take back what its presolve has left out."""
        if not self.context.round:
            return
        instances = self.context.instances
        stalled = self.context.round - self.incumbents.round[instances]
        revised = {}
        for instance, rounds in zip(instances.tolist(), stalled.tolist(), strict=True):
            if isinstance(formulation := self.formulations[instance], RevisableFormulation):
                search = self.portfolio.leading_search(instance)
                solutions = functools.partial(self._remembered, instance)
                standing = Standing(rounds, search, solutions, self.context.clock)
                revised[instance] = formulation.revised(standing)
        self.replace_formulations(revised)

    def _remembered(self, instance: int) -> list[Ints]:
        formulation = self.formulations[instance]
        rows = [self.incumbents.x[instance, : formulation.size], *self.pool.solutions(instance)]
        return [formulation.decode(row) for row in rows]

    def replace_formulations(self, formulations: dict[int, Formulation]) -> None:
        """Carries what is remembered over to new formulations. Costs mean the same in both."""
        changed = {
            at: formulation
            for at, formulation in formulations.items()
            if formulation is not self.formulations[at]
        }
        if not changed:
            return
        remembered = {instance: self._remembered(instance) for instance in changed}
        for instance, formulation in changed.items():
            self.experiences[instance].thresholds.clear()
            self.formulations[instance] = formulation
        old = self.context
        context = self._new_context(old.clock, old.streams.seed, old.round)
        self.context = context.select(np.isin(context.instances, old.instances))
        self.pool.resize(self.formulations)
        self.incumbents.resize(self.formulations)
        for instance, solutions in remembered.items():
            rows = np.stack([changed[instance].encode(solution) for solution in solutions])
            rows = with_width(rows, context.width)
            self.incumbents.x[instance] = rows[0]
            self.pool.x[instance] = 0
            self.pool.x[instance, : len(rows) - 1] = rows[1:]


def _rehearse(context: Context) -> None:
    """Runs the array operations that join the kernels, which a GPU compiles on first use."""
    backend = context.backend
    if not backend.trajectories:
        return
    rows = 2 * len(context.formulations)
    with context.clock.compiling():
        x = backend.full((rows, context.width), 0, context.formulation.space.dtype)
        batch = Batch(backend.copy(x), backend.copy(backend.full((rows,), 0)))
        batch = Batch(batch.x[:rows, :], batch.cost[:rows])  # Slicing is rehearsed too.
        batch = batches.take(context, batches.better(context, batch, batch), np.arange(rows))
        backend.get(
            context.formulation.space.align(context.backend, batch.x, x[:rows, :], context.sizes)
        )
