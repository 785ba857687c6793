"""One instance as several runs, which exchange their best solutions between rounds.

A round of an island is a pure function of its snapshot and its immigrants. So it can run on any
worker, or again after a worker is lost, and the result does not depend on the cluster.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.config import Plan
from gpugrasp.problems.protocol import Model, Problem
from gpugrasp.runs import snapshot
from gpugrasp.runs.cluster import Workers, local_options
from gpugrasp.runs.cohort import Cohort
from gpugrasp.runs.options import Options
from gpugrasp.runs.snapshot import Snapshot

_MIGRANTS = 2

_cache = threading.local()  # a worker formulates and uploads an instance once


@dataclass(frozen=True)
class Turn:
    options: Options  # with the island's own seed
    plan: Plan
    state: Snapshot
    immigrants: list[Ints]
    elapsed: float
    limit: float


def _on_worker(problem: Problem, turn: Turn) -> tuple[Snapshot, str]:
    clock = Clock(turn.limit)
    clock.share(1, turn.elapsed)
    options = local_options(turn.options)
    key = (problem, options.backend, options.device, options.threads, turn.plan.presolve)
    if getattr(_cache, "key", None) != key:
        backend = options.open(clock)
        with backend.in_use():
            _cache.model = problem._formulate(backend, Clock(), turn.plan.presolve)
        _cache.key = key
    with _cache.model.backend.in_use():
        return _round(problem, _cache.model, turn, clock), _cache.model.backend.name


def _round(problem: Problem, model: Model, turn: Turn, clock: Clock) -> Snapshot:
    model.memo.clear()  # it holds what the last island learnt
    options = turn.options
    assert options.batch_size is not None
    plan = turn.plan
    if plan.post_optimization == "end":  # an island does not know which round is the last
        plan = replace(plan, post_optimization=1)
    cohort = Cohort(
        [problem], [model], plan, options.batch_size, options.rules, clock, options.seed
    )
    snapshot.restore(cohort, turn.state)
    if turn.immigrants:
        cohort.admit(turn.immigrants, "migration")
    cohort.advance(final=False)
    return snapshot.take(cohort)


class Islands:
    """`home` runs no rounds of its own. It gathers the islands' best, and holds the stop rules."""

    def __init__(
        self,
        home: Cohort,
        options: Options,
        count: int,
        workers: Workers | None,
        saved: list[Snapshot] | None,
    ) -> None:
        self._home, self._workers = home, workers
        self._options = replace(options, batch_size=home.grasp.batch_size)
        self._states = saved or [snapshot.take(home)] * count
        self._problem = workers.share(home.problems[0]) if workers else home.problems[0]
        self.backend = home.context.backend.name

    def snapshots(self) -> list[Snapshot]:
        return [snapshot.take(self._home), *self._states]

    def advance(self, at_rest: Callable[[], None]) -> None:
        home, context, clock = self._home, self._home.context, self._home.context.clock
        seeds = rng.keys(len(self._states), self._options.seed).tolist()
        turns = [
            Turn(
                replace(self._options, seed=seed),
                home.grasp.plan,
                state,
                # A ring keeps the islands apart for longer than sending to all would.
                self._states[at - 1].pool[:_MIGRANTS],
                clock.elapsed(),
                clock.limit,
            )
            for at, (seed, state) in enumerate(zip(seeds, self._states, strict=True))
        ]
        if self._workers:
            has_solution = home.grasp.incumbents.found(0)
            done = self._workers.gather(
                _on_worker, self._problem, turns, lambda: has_solution and clock.interrupted
            )
        else:
            done = [(_round(self._problem, home.models[0], t, clock), self.backend) for t in turns]
        if not done:
            return
        context.round += 1
        self._states, self.backend = [state for state, _ in done], done[0][1]
        found = [x for state in self._states for x in (*state.best, *state.pool[:_MIGRANTS])]
        home.admit(found, "islands")
        if not home.grasp.over(home.context):
            at_rest()
