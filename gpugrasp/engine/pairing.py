"""Chooses which solutions to relink with which, as section 4 of the chapter describes.

A guide from the elite pool is drawn uniformly, or in proportion to its distance, as Resende and
Werneck (2004) advise. Relinking the rows of a batch with each other is our own addition.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.backends.launcher import GROUP
from gpugrasp.core.context import Batch, Context, better_rows, rows_where, take_rows, take_within
from gpugrasp.engine.group import InstanceGroup, Stage
from gpugrasp.engine.memory.budget import Convergence, RelinkBudget
from gpugrasp.engine.memory.pool import ElitePool
from gpugrasp.strategies.population import is_wide, resampled

# A large instance gains from every generation of post-optimisation. In a run of a fixed number of
# rounds, it gets at most this many for each round so far, or they would dwarf the run.
_GENERATIONS_PER_ROUND = 2


@dataclass
class Pairs:
    """Solutions x and their guides y, row by row."""

    context: Context
    x: Batch
    y: Batch
    phase: str
    counted: Host | None = None  # [instances, rows]: The unmarked rows are only padding.
    # Before it asks for the next pairs, the solver stores here the solutions that it has found,
    # and their costs on the host as [instances, rows].
    outcome: tuple[Batch, Ints] = field(init=False)


def pairs_with_guides(group: InstanceGroup, batch: Batch, cost: Ints) -> Iterator[Pairs]:
    """Pairs each trajectory with others of its batch while that pays, and then with elite ones.

    Each relinking starts from the best solution that the trajectory has had.
    """
    context, plan = group.context, group.plan
    if not plan.relinks or (context.level == 1 and not context.evolving):
        return  # As in Algorithm 6, the first iteration only fills the pool.
    most = plan.batch_relinks if context.evolving else plan.most_batch_relinks(context.level)
    patience = context.tuning(context.formulation).relink_patience
    budget = (Convergence if context.evolving else RelinkBudget)(cost, patience)
    guides_left = np.full(len(cost), plan.guides)
    done = 0
    while guides_left.any() and not group.is_over(context):
        if not (active := guides_left > 0).all():
            batch = take_rows(context, batch, np.flatnonzero(np.repeat(active, cost.shape[1])))
            context = context.select(active)
            budget = budget.select(active)
            guides_left = guides_left[active]
        within_batch = budget.paying & (done < most)
        if is_wide(context, batch) and not context.evolving:
            batch = resampled(context, batch)
        pairs = Pairs(
            context, batch, _guides(group, context, batch, within_batch, done), "relinking"
        )
        context.stage(Stage.RELINKING, done)
        yield pairs
        relinked, cost = pairs.outcome
        batch = better_rows(context, relinked, batch)
        guides_left = np.where(within_batch, guides_left, guides_left - 1)
        done += 1
        budget.update(cost, done)
        group.relinks[context.instances] = done
        np.minimum.at(
            group.own_best, context.instances[within_batch], cost[within_batch].min(axis=1)
        )


def _guides(
    group: InstanceGroup, context: Context, batch: Batch, within_batch: Host, done: int
) -> Batch:
    """Draws guides from the batch for the marked instances, and from the pool for the others."""
    context.stage(Stage.BATCH_GUIDES, done)
    guides = from_the_batch(context, batch) if within_batch.any() else batch
    if within_batch.all():
        return guides
    context.stage(Stage.ELITE_GUIDES, done)
    rows = context.backend.put(np.repeat(within_batch, len(batch) // len(within_batch)))
    return rows_where(context, rows, guides, _from_the_pool(group, context, batch))


def from_the_batch(context: Context, batch: Batch) -> Batch:
    """Gives each trajectory the solution of the next one in a random cycle."""
    cycle = np.argsort(context.host_keys(len(batch))[: len(batch) // len(context.formulations)])
    return take_within(context, batch, np.roll(cycle, -1)[np.argsort(cycle)])


def _from_the_pool(group: InstanceGroup, context: Context, batch: Batch) -> Batch:
    pool, instances = group.pool, context.instances
    weights = (pool.cost[instances] != BLOCKED)[:, None, :].astype(np.float64)
    if group.plan.guide_choice == "distance":
        x = context.backend.get(batch.x).reshape(len(instances), -1, context.width)
        weights = weights * (pool.distances(instances, x, pool.x[instances]) + 1e-9)
    running = np.cumsum(weights, axis=2)  # The shape is [instances, rows or 1, capacity].
    # The leading 52 bits of a key make a float in [0, 1).
    uniform = (context.host_keys(len(batch)).reshape(len(instances), -1, 1) >> 11) / 2.0**52
    return _members(pool, context, (running < running[:, :, -1:] * uniform).sum(axis=2))


def _members(pool: ElitePool, context: Context, places: Ints) -> Batch:
    """Copies to the device the members at some places of each pool, given as [instances, rows]."""
    x = context.backend.put(pool.x[context.instances].reshape(-1, context.width))
    cost = context.backend.put(pool.cost[context.instances].ravel())
    return take_within(context, Batch(x, cost), places)


def elite_pairs(group: InstanceGroup, due: Host) -> Iterator[Pairs]:
    """Yields all pairs of each marked instance's pool, again and again while its best improves."""
    if not group.plan.relinks or not due.any():
        return
    pool = group.pool
    context = group.context.select(due)
    most = None if group.rules.rounds is None else _GENERATIONS_PER_ROUND * context.round
    for generation in context.steps(most):
        counts = pool.counts(context.instances)
        active = (counts > 1) & ~group.incumbents.on_target[context.instances]
        if not active.any():
            return
        context = context.select(active)
        context.stage(Stage.POST_OPTIMIZATION, generation)
        before = pool.cost[context.instances, 0]
        yield _all_pairs(pool, context, counts[active])
        context = context.select(pool.cost[context.instances, 0] < before)


def _all_pairs(pool: ElitePool, context: Context, counts: Ints) -> Pairs:
    # The pairs among the first k members come first, so the same list serves every pool.
    second, first = np.tril_indices(int(counts.max()), -1)
    pairs = (counts * (counts - 1) // 2)[:, None]
    # The spare lanes of a group cost nothing, so they repeat some of the pairs.
    rows = -(-pairs // GROUP) * GROUP if context.formulation.moves.lanes else pairs
    index = np.arange(rows.max())
    x, y = (_members(pool, context, ends[index % pairs]) for ends in (first, second))
    return Pairs(context, x, y, "post_optimization", index < rows)
