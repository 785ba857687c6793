"""Amounts and capacities in integers, such that a load fits them just if it fits the user's."""

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.fixed_point import FixedPoint, common_unit

SLACK = 1e-9  # by which a sum of real amounts may pass a capacity, relative to it


def limits_of(use: Host, capacities: Host) -> Host:
    """The largest loads that count as fitting."""
    exact = use.dtype.kind == capacities.dtype.kind == "i"
    return capacities if exact else capacities * (1 + SLACK)


def in_integers(use: Host, capacities: Host, barred: Host | None) -> tuple[Ints, Ints]:
    """use and barred: [agent, job]. A pair that can never be made uses more than all there is.

    Its excess is above the job's size anywhere else, or it would attract the jobs that fit nowhere.
    """
    impossible = use > limits_of(use, capacities)[:, None]
    if barred is not None:
        impossible |= barred
    use = np.where(impossible, 0, use)
    if use.dtype.kind != "i" or capacities.dtype.kind != "i":
        capacities = capacities * (1 + 0.99 * SLACK)  # the rest of the slack absorbs float error

    unit = common_unit(use)
    if unit is not None:
        amounts = FixedPoint(unit).integers(use).astype(np.int64)
        room = np.minimum(capacities, 2 * use.sum(axis=1)) // unit
        room = np.minimum(room, amounts.sum(axis=1)).astype(np.int64)
    else:
        # Each agent gets a unit so fine that rounding all its jobs up stays within the slack.
        steps = min(2.0**48, 2.0**59 / use.shape[1])
        whole = np.minimum(capacities, 2 * use.sum(axis=1))
        shares = use / np.where(whole > 0, whole, 1)[:, None]
        amounts = np.ceil(shares * steps).astype(np.int64)
        room = np.full(len(capacities), int(steps))
    return np.where(impossible, room[:, None] + 1 + amounts.max(axis=0), amounts), room
