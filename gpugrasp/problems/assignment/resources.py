"""Converts usages and capacities to integers, in which a load fits only if the user's does."""

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.fixed_point import FixedPoint, common_unit

# A sum of real usages may exceed a capacity by this fraction of it.
TOLERANCE = 1e-9


def limits_of(usage: Host, capacities: Host) -> Host:
    """Returns the largest loads that count as feasible."""
    exact = usage.dtype.kind == capacities.dtype.kind == "i"
    return capacities if exact else capacities * (1 + TOLERANCE)


def in_integers(usage: Host, capacities: Host, forbidden: Host | None) -> tuple[Ints, Ints]:
    """Returns the usages, [agent, job], and the capacities.

    A pair that is forbidden, or too large, uses more than the whole capacity. Its excess is above
    the job's usage anywhere else, since otherwise it would attract the jobs that fit nowhere.
    """
    impossible = usage > limits_of(usage, capacities)[:, None]
    if forbidden is not None:
        impossible |= forbidden
    usage = np.where(impossible, 0, usage)
    if usage.dtype.kind != "i" or capacities.dtype.kind != "i":
        # The remainder of the tolerance absorbs floating-point error.
        capacities = capacities * (1 + 0.99 * TOLERANCE)

    unit = common_unit(usage)
    if unit is not None:
        amounts = FixedPoint(unit).integers(usage).astype(np.int64)
        limits = np.minimum(capacities, 2 * usage.sum(axis=1)) // unit
        limits = np.minimum(limits, amounts.sum(axis=1)).astype(np.int64)
    else:
        # Each agent's unit is so fine that rounding all its jobs up stays within the tolerance.
        steps = min(2.0**48, 2.0**59 / usage.shape[1])
        usable = np.minimum(capacities, 2 * usage.sum(axis=1))
        shares = usage / np.where(usable > 0, usable, 1)[:, None]
        amounts = np.ceil(shares * steps).astype(np.int64)
        limits = np.full(len(capacities), int(steps))
    return np.where(impossible, limits[:, None] + 1 + amounts.max(axis=0), amounts), limits
