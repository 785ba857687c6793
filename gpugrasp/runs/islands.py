"""One instance as several runs, which exchange their best solutions between rounds.

A round of an island is a pure function of its snapshot and its immigrants. So it can run on any
worker, or again after a worker is lost, and the result does not depend on the cluster.
"""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core import queries
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import load_kernels
from gpugrasp.core.problem import Problem
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.engine.plan import Plan
from gpugrasp.engine.solver import grasp
from gpugrasp.runs.cluster import Workers, local_options
from gpugrasp.runs.options import Options
from gpugrasp.runs.snapshot import Snapshot, restore, take

_MIGRANTS = 2

_cache = threading.local()  # a worker formulates and uploads an instance once


@dataclass(frozen=True)
class IslandTask:
    options: Options  # with the island's own seed
    plan: Plan
    state: Snapshot
    immigrants: list[Ints]
    elapsed: float
    limit: float


def _on_worker(problem: Problem, task: IslandTask) -> tuple[Snapshot, str, float]:
    """Also gives the back end's name, and the seconds spent compiling."""
    clock = Clock(task.limit)
    clock.share(1, task.elapsed)
    options = local_options(task.options)
    key = (problem, options.backend, options.device, options.threads, task.plan.presolving)
    if getattr(_cache, "key", None) != key:
        backend = options.open(clock)
        with backend.in_use():
            _cache.formulation = queries.formulate(problem, backend, Clock(), task.plan.presolving)
        _cache.key = key
    with _cache.formulation.backend.in_use():
        state = _round(problem, _cache.formulation, task, clock)
    return state, _cache.formulation.backend.name, clock.compile_seconds


def _round(problem: Problem, formulation: Formulation, task: IslandTask, clock: Clock) -> Snapshot:
    options = task.options
    assert options.batch_size is not None
    plan = task.plan
    if plan.post_optimization == "end":  # an island does not know which round is the last
        plan = replace(plan, post_optimization=1)
    load_kernels(formulation, plan.algorithms(formulation), clock)
    group = InstanceGroup(
        [problem], [formulation], plan, options.batch_size, options.rules, clock, options.seed
    )
    restore(group, task.state)
    if task.immigrants:
        group.admit(task.immigrants, "migration")
    group.sees_its_end = False
    next(grasp(group))
    return take(group)


class Islands:
    """`home` runs no rounds of its own. It gathers the islands' best, and holds the stop rules."""

    def __init__(
        self,
        home: InstanceGroup,
        options: Options,
        count: int,
        workers: Workers | None,
        saved: list[Snapshot] | None,
    ) -> None:
        self._home, self._workers = home, workers
        self._options = replace(options, batch_size=home.batch_size)
        self._states = saved or [take(home)] * count
        self._problem = workers.share(home.problems[0]) if workers else home.problems[0]
        self.backend = home.context.backend.name

    def snapshots(self) -> list[Snapshot]:
        return [take(self._home), *self._states]

    def rounds(self) -> Iterator[None]:
        """As the solver's loop, this pauses after each round."""
        while True:
            self._advance()
            yield

    def _advance(self) -> None:
        home, context, clock = self._home, self._home.context, self._home.context.clock
        seeds = rng.keys(len(self._states), self._options.seed).tolist()
        tasks = [
            IslandTask(
                replace(self._options, seed=seed),
                home.plan,
                state,
                # A ring keeps the islands apart for longer than sending to all would.
                self._states[at - 1].pool[:_MIGRANTS],
                clock.elapsed(),
                clock.limit,
            )
            for at, (seed, state) in enumerate(zip(seeds, self._states, strict=True))
        ]
        if self._workers:
            has_solution = home.incumbents.found(0)
            done = self._workers.gather(
                _on_worker, self._problem, tasks, lambda: has_solution and clock.interrupted
            )
        else:
            states = (_round(self._problem, home.formulations[0], task, clock) for task in tasks)
            done = [(state, self.backend, 0.0) for state in states]
        if not done:
            return
        context.round += 1
        self._states = [state for state, _, _ in done]
        self.backend = done[0][1]
        home.portfolio.shares[0].records = self._states[0].state["turns"]  # for the result
        clock.note_compiling(max(seconds for _, _, seconds in done))
        found = [x for state in self._states for x in (*state.best, *state.pool[:_MIGRANTS])]
        home.admit(found, "islands")
        home.rest()
