"""The operations that combine batches of solutions, row by row."""

import numpy as np

from gpugrasp.backends.arrays import Array, Host
from gpugrasp.core.context import Batch, Context


def where(context: Context, condition: Array, a: Batch, b: Batch) -> Batch:
    """Takes the rows of `a` where the condition holds, and those of `b` elsewhere."""
    x = context.backend.choose_rows(condition, a.x, b.x)
    return Batch(x, context.xp.where(condition, a.cost, b.cost))


def better(context: Context, a: Batch, b: Batch) -> Batch:
    """Takes the cheaper solution of each row. `a` wins ties."""
    return where(context, a.cost <= b.cost, a, b)


def take(context: Context, batch: Batch, rows: Host) -> Batch:
    index = context.backend.put(rows)
    return Batch(context.backend.take(batch.x, index), context.backend.take(batch.cost, index))


def take_within(context: Context, batch: Batch, rows: Host) -> Batch:
    """Takes rows that are numbered within each instance, as [instances, k] or as [k] for all."""
    firsts = np.arange(0, len(batch), len(batch) // len(context.formulations))
    return take(context, batch, (firsts[:, None] + rows).ravel())
