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
from gpugrasp.core.context import Batch, Context, Experience, better_rows, take_rows, take_within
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

_LAST_SHARE = 0.2  # In this last share of a time limit, any round may be the last.
# The reactive probabilities are reported for each of the first 2^7 rounds. After that, the period
# doubles whenever the number of rounds does, so that the result of a long run stays small.
_REPORTED_BITS = 7

log = logging.getLogger("gpugrasp")


class Stage(IntEnum):
    """The parts of a round, each of which has random streams of its own."""

    CONSTRUCTION = 1
    SEARCH = 2
    BATCH_GUIDES = 3
    ELITE_GUIDES = 4
    RELINKING = 5
    POST_OPTIMIZATION = 6


class InstanceGroup:
    """The state of a run. The device holds the batch, and the host holds all that is remembered.

    Host arrays have the instance as their first axis.

    Attributes
    ----------
    context
        The instances that still run or, during a turn, those that take it.
    approach
        The approach whose turn it is. Between turns, it is the first one.
    stale
        The number of rounds since the best member of each pool improved.
    probabilities
        The reactive probabilities after some rounds. They are -1 for an instance with no turn.
    on_checkpoint
        A function to call wherever the run could be resumed from a checkpoint.
    knows_last_round
        Whether the group knows which round is the last. An island does not.
    relinks, own_best
        The number of relinkings in this turn, and the least cost found with no help from the pool.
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
        self.approach = self.portfolio.approaches[0]
        self.rules = rules
        self.pool = ElitePool(formulations, plan.pool_size, plan.pool_distance, plan.replacement)
        self.experiences: defaultdict[int, Experience] = defaultdict(Experience)
        self.context = self._new_context(clock, seed, 0)
        self.incumbents = Incumbents(problems, self.formulations, rules.target)
        self.stale: Ints = np.zeros(len(problems), np.int64)
        self.probabilities: list[tuple[int, Host]] = []
        self.on_checkpoint: Callable[[], None] | None = None
        self.knows_last_round = True
        _warm_up(self.context)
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

    # These are the steps of a round, in the order in which the solver takes them.

    def next_round(self) -> Iterator[Context]:
        """Yields each turn's context, and records the turn once the solver has taken it."""
        self._revise_formulations()
        whole = self.context
        whole.round += 1
        self._restart_stale_pools()
        for number, turn in enumerate(self.portfolio.turns(whole)):
            if number and self.is_over(whole):
                break
            with self._during(turn) as context:
                context.pace = 1.0
                if self.rules.paced and turn.leads:
                    context.pace = whole.pace = self.approach.pacer.pace(context)
                began = context.clock.elapsed()
                self.relinks = np.zeros(len(self.problems), np.int64)
                self.own_best = np.full(len(self.problems), BLOCKED)
                yield context
                # An evolving batch needs about as many generations whatever its width.
                relinks = self.relinks[context.instances] * (not context.evolving)
                seconds = context.clock.elapsed() - began
                self.approach.pacer.record(context, int(relinks.max()), seconds)
                self.portfolio.record(context, relinks, self.own_best[context.instances])
        log.debug("round %d: %d instance(s)", whole.round, len(whole.instances))

    def with_leaders(self) -> Iterator[Context]:
        for turn in self.portfolio.last_turns_of_leaders(self.context):
            with self._during(turn) as context:
                yield context

    @contextlib.contextmanager
    def _during(self, turn: Turn) -> Iterator[Context]:
        """Narrows the group to the turn's instances and approach."""
        whole = self.context
        self.context = context = whole.select_copy(turn.marked)
        self.approach = self.portfolio.approaches[turn.approach]
        context.turn = turn.number
        context.approach = turn.approach
        context.evolving = (
            context.tuning(context.formulation).widest > 1 and self.plan.batch_relinks > 0
        )
        try:
            yield context
        finally:
            self.context, self.approach = whole, self.portfolio.approaches[0]

    def construct(self) -> Batch:
        """Builds a solution in each row, with a parameter that is drawn as in section 3.5."""
        context, instances = self.context, self.context.instances
        context.stage(Stage.CONSTRUCTION)
        rows, reactive = self.approach.rows, self.approach.reactive
        if context.evolving:
            population = context.tuning(context.formulation).population
            rows = max(rows, 2 * round(population * context.widening(context.formulation) / 2))
        count = min(self.plan.starts or rows, rows)
        keys = context.host_keys(count * len(instances)).reshape(-1, count)
        drawn = reactive.draw(instances, keys)
        levels = reactive.levels[instances[:, None], drawn].ravel()
        batch = self.plan.construction.construct(context, levels)
        context.stage(Stage.SEARCH)
        if count == rows or context.clock.expired():
            self._drawn = drawn[:, : len(batch) // len(instances)]
            return batch
        copies = np.arange(rows) % count  # Several trajectories share each start.
        self._drawn = drawn[:, copies]
        return take_within(context, batch, copies)

    def repair(self, context: Context, batch: Batch) -> Batch:
        return batch if self.plan.local_search.repairs else repair(context, batch)

    def update_after_search(self, batch: Batch) -> Ints:
        """Does `update_elite` for the local optima, and updates the reactive probabilities."""
        context, reactive = self.context, self.approach.reactive
        cost = self.update_elite(context, batch, "local_search")
        reactive.update(context.instances, self._drawn, cost)
        self.own_best[context.instances] = cost.min(axis=1)
        period = 1 << max(context.round.bit_length() - _REPORTED_BITS, 0)
        if not context.approach and reactive.levels.shape[1] > 1 and context.round % period == 0:
            reported = np.full(reactive.levels.shape, -1.0)
            reported[context.instances] = reactive.probabilities(context.instances).round(4)
            self.probabilities.append((context.round, reported))
        return cost

    def update_elite(
        self, context: Context, batch: Batch, phase: str, counted: Host | None = None
    ) -> Ints:
        """Updates the incumbents and the pools with a batch, and returns its costs.

        The costs and `counted`, which marks the rows that are not padding, are [instances, rows].
        """
        backend, instances = context.backend, context.instances
        cost: Ints = backend.get(batch.cost).reshape(len(instances), -1)
        if counted is not None:
            cost = np.where(counted, cost, BLOCKED)
        rows = self.pool.candidates(instances, cost)
        if context.clock.expired():
            rows = rows[:, :1]
        rows = rows + cost.shape[1] * np.arange(len(instances))[:, None]
        x = backend.get(backend.take(batch.x, backend.put(rows)))
        best = cost.ravel()[rows]
        self.stale[instances[best[:, 0] < self.pool.cost[instances, 0]]] = 0
        # An instance that is on target would have stopped by now, were it alone.
        active = ~self.incumbents.on_target[instances]
        self.incumbents.update(context, x[:, 0], best[:, 0], phase)
        self.pool.update(instances[active], x[active], best[active])
        return cost

    def due_periodically(self) -> Host:
        """Marks the instances to post-optimise within this round."""
        period, number = self.plan.post_optimization, self.context.round
        due = isinstance(period, int) and number > 1 and number % period == 0
        return np.full(len(self.context.instances), due)

    def offer_checkpoint(self) -> None:
        """Marks a point to resume from, unless this round was cut short and must be done again."""
        if self.on_checkpoint is not None and not self.is_over(self.context):
            self.on_checkpoint()

    def due_at_the_end(self) -> Host:
        """Marks the instances to post-optimise because their run is about to end."""
        if self.plan.post_optimization == "none" or not self.knows_last_round:
            return np.zeros(len(self.context.instances), bool)
        late = (
            self.rules.paced
            and self.context.clock.elapsed() > (1 - _LAST_SHARE) * self.context.clock.limit
        )
        ending = self.rules.counted(self.context, self.incumbents) | late
        return np.asarray(ending & ~self.due_periodically())

    # These methods act between rounds.

    def is_over(self, context: Context) -> bool:
        return context.clock.expired() or bool(self.incumbents.on_target[context.instances].all())

    def drop(self, instances: list[int]) -> None:
        if instances:
            self.context = self.context.select(~np.isin(self.context.instances, instances))
            self.context.clock.share(len(self.context.instances))

    def admit(self, solutions: Sequence[Ints], phase: str) -> None:
        """Adds solutions from outside the search to a group of one."""
        self.replace_formulations({0: holding(self.formulations[0], solutions)})
        x = np.stack([self.formulations[0].encode(solution) for solution in solutions])
        self.update_elite(self.context, score(self.context, self.context.backend.put(x)), phase)

    def _restart_stale_pools(self) -> None:
        """Empties a pool that has stopped improving, as it would pull every new solution back."""
        instances = self.context.instances
        restarted = instances[self.stale[instances] >= (self.plan.restart or BLOCKED)]
        self.pool.cost[restarted] = BLOCKED
        self.stale[restarted] = 0
        self.stale[instances] += 1

    def _revise_formulations(self) -> None:
        """Lets each formulation take back what its presolve has left out."""
        if not self.context.round:
            return
        revised = {}
        for instance in self.context.instances.tolist():
            if isinstance(formulation := self.formulations[instance], RevisableFormulation):
                stalled = self.context.round - int(self.incumbents.round[instance])
                leader = self.portfolio.approaches[self.portfolio.leader(instance)]
                search = leader.plan.local_search.settings.name
                solutions = functools.partial(self._incumbent_and_elite, instance)
                standing = Standing(stalled, search, solutions, self.context.clock)
                revised[instance] = formulation.revised(standing)
        self.replace_formulations(revised)

    def _incumbent_and_elite(self, instance: int) -> list[Ints]:
        elite = map(self.formulations[instance].decode, self.pool.solutions(instance))
        return [self.incumbents.solution(instance), *elite]

    def replace_formulations(self, formulations: dict[int, Formulation]) -> None:
        """Carries what is remembered over to new formulations. Costs mean the same in both."""
        changed = {
            at: formulation
            for at, formulation in formulations.items()
            if formulation is not self.formulations[at]
        }
        if not changed:
            return
        remembered = {instance: self._incumbent_and_elite(instance) for instance in changed}
        for instance, formulation in changed.items():
            self.experiences[instance].thresholds.clear()
            self.formulations[instance] = formulation
        old = self.context
        context = self._new_context(old.clock, old.streams.seed, old.round)
        self.context = context.select(np.isin(context.instances, old.instances))
        self.pool.resize(self.formulations)
        self.incumbents.x = with_width(self.incumbents.x, context.width)
        for instance, solutions in remembered.items():
            rows = np.stack([changed[instance].encode(solution) for solution in solutions])
            rows = with_width(rows, context.width)
            self.incumbents.x[instance] = rows[0]
            self.pool.x[instance] = 0
            self.pool.x[instance, : len(rows) - 1] = rows[1:]


def _warm_up(context: Context) -> None:
    """Runs the array operations that join the kernels, which a GPU compiles on first use."""
    backend = context.backend
    if not backend.trajectories:
        return
    rows = 2 * len(context.formulations)
    with context.clock.compiling():
        x = backend.full((rows, context.width), 0, context.formulation.space.dtype)
        batch = Batch(backend.copy(x), backend.copy(backend.full((rows,), 0)))
        batch = Batch(batch.x[:rows, :], batch.cost[:rows])  # Slicing is compiled too.
        batch = take_rows(context, better_rows(context, batch, batch), np.arange(rows))
        backend.get(context.formulation.space.align(backend, batch.x, x[:rows, :], context.sizes))
