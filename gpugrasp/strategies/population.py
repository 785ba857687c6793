"""Treats a wide batch as one population, in which the better trajectories replace the worse.

This is truncation selection. It lets the width of a GPU's batch buy better answers sooner.
"""

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.backends.launcher import GROUP
from gpugrasp.core.context import Batch, Context, take_within

# A batch is wide at this many times the usual size on a CPU. In a narrower one, diversity is worth
# more than selection.
_WIDE = 8
_COPIES = 4  # Each survivor gets this many rows.


def is_wide(context: Context, batch: Batch) -> bool:
    formulation = context.formulation
    usual = 2 * GROUP if formulation.moves.lanes else context.tuning(formulation).population
    return len(batch) >= _WIDE * usual * len(context.formulations)


def resampled(context: Context, batch: Batch, marked: Host | None = None) -> Batch:
    """Replaces the worse rows by copies of the better, in all instances or in the marked ones."""
    cost = context.backend.get(batch.cost).reshape(len(context.formulations), -1)
    each = np.arange(cost.shape[1])
    rows = np.argsort(cost, axis=1, kind="stable")[:, each % max(len(each) // _COPIES, 1)]
    if marked is not None:
        rows[~marked] = each
    return take_within(context, batch, rows)
