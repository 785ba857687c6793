"""Makes a wide batch act as one population, so that its width buys better answers sooner."""

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.backends.launcher import GROUP
from gpugrasp.core import batches
from gpugrasp.core.context import Batch, Context

_WIDE = 8  # times the batch that suits two cores; in a narrower one, variety is worth more
_COPIES = 4  # of each survivor


def is_wide(context: Context, batch: Batch) -> bool:
    usual = (
        2 * GROUP
        if context.formulation.moves.lanes
        else context.tuning(context.formulation).population
    )
    return len(batch) >= _WIDE * usual * len(context.formulations)


def resampled(context: Context, batch: Batch, marked: Host | None = None) -> Batch:
    """Copies of the better trajectories replace the others, in every instance or in the marked."""
    cost = context.backend.get(batch.cost).reshape(len(context.formulations), -1)
    each = np.arange(cost.shape[1])
    rows = np.argsort(cost, axis=1, kind="stable")[:, each % max(len(each) // _COPIES, 1)]
    if marked is not None:
        rows[~marked] = each
    return batches.take(context, batch, (rows + len(each) * np.arange(len(cost))[:, None]).ravel())
