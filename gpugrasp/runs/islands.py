"""The island model: one instance as several runs, which pass their best solutions round a ring.

A round of an island is a pure function of its snapshot and its immigrants. So it can run on any
worker, or again after a worker is lost, and the result does not depend on the cluster.
"""

import threading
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

_MIGRANTS = 2  # Each island sends this many of its elite solutions to the next.

_cache = threading.local()  # With this, a worker formulates and uploads an instance only once.


@dataclass(frozen=True)
class IslandTask:
    options: Options  # These have the island's own seed.
    plan: Plan
    state: Snapshot
    immigrants: list[Ints]
    elapsed: float
    limit: float


def _on_worker(problem: Problem, task: IslandTask) -> tuple[Snapshot, str, float]:
    """Returns the island's next state, the back end's name, and the seconds spent compiling."""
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
    if plan.post_optimization == "end":  # An island does not know which round is the last.
        plan = replace(plan, post_optimization=1)
    load_kernels(formulation, plan.algorithms(formulation), clock)
    group = InstanceGroup(
        [problem], [formulation], plan, options.batch_size, options.rules, clock, options.seed
    )
    restore(group, task.state)
    if task.immigrants:
        group.admit(task.immigrants, "migration")
    group.knows_last_round = False
    next(grasp(group))
    return take(group)


class Islands:
    """The coordinator runs no rounds itself. It collects the best, and applies the stop rules."""

    def __init__(
        self,
        coordinator: InstanceGroup,
        options: Options,
        count: int,
        workers: Workers | None,
        saved: list[Snapshot] | None,
    ) -> None:
        self._coordinator, self._workers = coordinator, workers
        self._options = replace(options, batch_size=coordinator.batch_size)
        self._states = saved or [take(coordinator)] * count
        self.backend = coordinator.context.backend.name

    def snapshots(self) -> list[Snapshot]:
        return [take(self._coordinator), *self._states]

    def run_round(self) -> None:
        """Runs a round on every island. If that is interrupted, all of them keep their state."""
        group, clock = self._coordinator, self._coordinator.context.clock
        seeds = rng.keys(len(self._states), self._options.seed).tolist()
        tasks = [
            IslandTask(
                replace(self._options, seed=seed),
                group.plan,
                state,
                # A ring keeps the islands diverse for longer than sending to all would.
                self._states[at - 1].pool[:_MIGRANTS],
                clock.elapsed(),
                clock.limit,
            )
            for at, (seed, state) in enumerate(zip(seeds, self._states, strict=True))
        ]
        outcomes = self._run(tasks)
        if len(outcomes) < len(tasks):
            return
        group.context.round += 1
        self._states = [state for state, _, _ in outcomes]
        self.backend = outcomes[0][1]
        # The result reports the first island's turns.
        group.portfolio.shares[0].records = self._states[0].state["turns"]
        clock.note_compiling(max(seconds for _, _, seconds in outcomes))
        found = [x for state in self._states for x in (*state.best, *state.pool[:_MIGRANTS])]
        group.admit(found, "islands")
        group.offer_checkpoint()

    def _run(self, tasks: list[IslandTask]) -> list[tuple[Snapshot, str, float]]:
        group, clock = self._coordinator, self._coordinator.context.clock
        if not self._workers:
            return [
                (_round(group.problems[0], group.formulations[0], task, clock), self.backend, 0.0)
                for task in tasks
            ]
        problem = self._workers.share(group.problems[0])
        calls = ((at, (problem, task)) for at, task in enumerate(tasks))
        # An interrupted run still finishes its round if it has no solution to return yet.
        done = dict(
            self._workers.stream(
                _on_worker,
                calls,
                lambda: group.incumbents.found(0) and clock.interrupted,
                len(tasks),
            )
        )
        for outcome in done.values():
            if isinstance(outcome, Exception):
                raise outcome
        return [done[at] for at in sorted(done)]
