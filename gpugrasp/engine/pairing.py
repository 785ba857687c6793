"""Chooses which solutions to relink with which."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.backends.launcher import GROUP
from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context
from gpugrasp.engine.group import InstanceGroup, Stage
from gpugrasp.engine.memory.budget import Convergence, RelinkBudget
from gpugrasp.engine.memory.pool import ElitePool
from gpugrasp.strategies.population import is_wide, resampled


@dataclass
class Pairs:
    """Row by row. The solver calls `finish` before it asks for the next pairs."""

    context: Context
    starts: Batch
    guides: Batch
    phase: str
    real: Host | None = None  # [instances, rows]: unmarked rows only pad, and must not count
    found: Batch = field(init=False)
    cost: Ints = field(init=False)  # [instances, rows], on the host

    def finish(self, found: Batch, cost: Ints) -> None:
        self.found = found
        self.cost = cost


def pairs_with_guides(group: InstanceGroup, batch: Batch, cost: Ints) -> Iterator[Pairs]:
    """Pairs each trajectory with others of its batch for as long as that pays, and then with
    elite solutions. A trajectory goes on from the best solution that it has had."""
    context = group.context
    evolving = context.evolving
    if not group.plan.relinks or (context.level == 1 and not evolving):  # it only fills the pool
        return
    most = group.plan.batch_relinks if evolving else group.plan.most_batch_relinks(context.level)
    done = 0
    budget = (Convergence if evolving else RelinkBudget)(
        cost, context.tuning(context.formulation).relink_patience
    )
    rows = cost.shape[1]
    guides_left = np.full(len(cost), group.plan.guides)
    while guides_left.any() and not group.over(context):
        going = guides_left > 0
        if not going.all():
            batch = batches.take(context, batch, np.flatnonzero(np.repeat(going, rows)))
            context = context.select(going)
            budget = budget.select(going)
            guides_left = guides_left[going]
        within_batch = budget.paying & (done < most)
        if is_wide(context, batch) and not evolving:
            batch = resampled(context, batch)
        guides = _guides(group, context, batch, within_batch, done)
        context.stage(Stage.RELINKING, done)
        pairs = Pairs(context, batch, guides, "relinking")
        yield pairs
        batch = batches.better(context, pairs.found, batch)
        guides_left = np.where(within_batch, guides_left, guides_left - 1)
        done += 1
        budget.note(pairs.cost, done)
        group.relinks[context.instances] = done
        unaided = context.instances[within_batch]
        least = pairs.cost.min(axis=1)[within_batch]
        group.own_best[unaided] = np.minimum(group.own_best[unaided], least)


def _guides(
    group: InstanceGroup, context: Context, batch: Batch, within_batch: Host, done: int
) -> Batch:
    """From the batch for the marked instances, and from the pool for the others."""
    context.stage(Stage.BATCH_GUIDES, done)
    guides = from_the_batch(context, batch) if within_batch.any() else batch
    if within_batch.all():
        return guides
    context.stage(Stage.ELITE_GUIDES, done)
    rows = context.backend.put(np.repeat(within_batch, len(batch) // len(within_batch)))
    return batches.where(context, rows, guides, _from_the_pool(group, context, batch))


def from_the_batch(context: Context, batch: Batch) -> Batch:
    """Another trajectory's solution for each: the next in a random cycle."""
    each = len(batch) // len(context.formulations)
    cycle = np.argsort(context.host_keys(len(batch))[:each])
    following = np.roll(cycle, -1)[np.argsort(cycle)]
    return batches.take(
        context, batch, (following + np.arange(0, len(batch), each)[:, None]).ravel()
    )


def _from_the_pool(group: InstanceGroup, context: Context, batch: Batch) -> Batch:
    pool, instances = group.pool, context.instances
    weights = (pool.cost[instances] != BLOCKED)[:, None, :].astype(np.float64)
    if group.plan.guide_choice == "distance":
        x = context.backend.get(batch.x).reshape(len(instances), -1, context.width)
        weights = weights * (pool.distances(instances, x, pool.x[instances]) + 1e-9)
    running = np.cumsum(weights, axis=2)
    shares = (context.host_keys(len(batch)).reshape(len(instances), -1, 1) >> 11) / 2.0**52
    return _elite(pool, context, (running < running[:, :, -1:] * shares).sum(axis=2))


def _elite(pool: ElitePool, context: Context, chosen: Ints) -> Batch:
    """chosen: [instances, rows], places in each pool."""
    put, instances = context.backend.put, context.instances
    x = pool.x[instances].reshape(-1, context.width)
    pools = Batch(put(x), put(pool.cost[instances].ravel()))
    rows = chosen + pool.capacity * np.arange(len(instances))[:, None]
    return batches.take(context, pools, rows.ravel())


def elite_pairs(group: InstanceGroup, due: Host) -> Iterator[Pairs]:
    """All pairs of each marked instance's pool, again and again while its best improves."""
    if not group.plan.relinks or not due.any():
        return
    pool = group.pool
    context = group.context.select(due)
    # A large instance gains from every generation, which must not dwarf a run of a few rounds.
    most = None if group.rules.rounds is None else 2 * context.round
    for generation in context.steps(most):
        counts = pool.counts(context.instances)
        going = (counts > 1) & ~group.incumbents.on_target[context.instances]
        if not going.any():
            return
        context = context.select(going)
        context.stage(Stage.POST_OPTIMIZATION, generation)
        before = pool.cost[context.instances, 0]
        yield _all_pairs(pool, context, counts[going])
        context = context.select(pool.cost[context.instances, 0] < before)


def _all_pairs(pool: ElitePool, context: Context, counts: Ints) -> Pairs:
    second, first = np.tril_indices(int(counts.max()), -1)  # those of the first k members first
    pairs = (counts * (counts - 1) // 2)[:, None]
    rows = (
        -(-pairs // GROUP) * GROUP if context.formulation.moves.lanes else pairs
    )  # spare lanes are free
    index = np.arange(rows.max())
    starts, guides = (_elite(pool, context, ends[index % pairs]) for ends in (first, second))
    return Pairs(context, starts, guides, "post_optimization", index < rows)
