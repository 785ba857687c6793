"""Flows times distances, as the quadratic and the generalised quadratic assignment share them."""

import math
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Array, Backend, Host, Ints
from gpugrasp.errors import InputError
from gpugrasp.problems.matrices import absolute_sum, largest, widened


def cost_bound(flow: Host, distance: Host, linear: Host) -> float:
    """On the magnitude of any solution's cost. linear: [item, place]."""
    rows = np.abs(linear, dtype=np.float64).max(axis=1)
    return absolute_sum(flow.ravel()) * float(largest(distance)) + float(rows.sum())


def check_overflow(flow: Host, distance: Host, linear: Host, limit: int = LIMIT) -> None:
    bound = cost_bound(flow, distance, linear)
    exact = all(matrix.dtype.kind == "i" for matrix in (flow, distance, linear))
    if bound >= (limit if exact else 1e300):
        advice = f"keep it below 2^{limit.bit_length() - 1}" if exact else "scale the data down"
        raise InputError(f"a cost could reach {bound:.3g}, which would overflow; {advice}")


def in_integers(
    flow: Host, distance: Host, linear: Host, bits: int
) -> tuple[Ints, Ints, Ints, float]:
    """The three in fixed point, with costs below about 2^bits, and the unit of cost. An int unit
    means that nothing was rounded."""
    if all(matrix.dtype.kind == "i" for matrix in (flow, distance, linear)):
        return widened(flow), widened(distance), widened(linear), 1
    unit = (cost_bound(flow, distance, linear) or 1.0) / 2.0**bits
    if not flow.any() or not distance.any():
        flow, distance, flow_unit = np.zeros_like(flow), np.zeros_like(distance), 1.0
    elif flow.dtype.kind == "i" and largest(flow) < 1 << 16:
        flow_unit = 1.0
    elif distance.dtype.kind == "i" and largest(distance) < 1 << 16:
        flow_unit = unit
    else:  # the same number of bits for each
        flow_unit = math.sqrt(unit) * math.sqrt(largest(flow) / largest(distance))
    a, b, c = flow / flow_unit, distance / (unit / flow_unit), linear / unit
    return (
        np.rint(a).astype(np.int64),
        np.rint(b).astype(np.int64),
        np.rint(c).astype(np.int64),
        unit,
    )


@dataclass(frozen=True)
class Flows:
    """Item k at place m adds the sum over t of a[t, k, i] * b[t, m, l] to item i at place l.

    One term is enough if either matrix is symmetric. A swap of i and j, between places l and m,
    costs pair[i, j] * cross[l, m] more than the two moves would apart.
    """

    linear: Ints  # [item, place]
    a: Ints
    b: Ints
    pair: Ints
    cross: Ints

    @classmethod
    def of(cls, flow: Ints, distance: Ints, linear: Ints) -> "Flows":
        linear = linear + np.outer(flow.diagonal(), distance.diagonal())
        flow = flow - np.diag(flow.diagonal())
        pair, both = flow + flow.T, distance + distance.T
        if not flow.any() or not distance.any():
            a, b = np.zeros((0, *flow.shape), np.int64), np.zeros((0, *distance.shape), np.int64)
        elif (flow == flow.T).all():
            a, b = flow[None], both[None]
        elif (distance == distance.T).all():
            a, b = pair[None], distance[None]
        else:
            a, b = np.stack([flow.T, flow]), np.stack([distance.T, distance])
        return cls(
            linear, a, b, pair, both - np.add.outer(distance.diagonal(), distance.diagonal())
        )

    @classmethod
    def none(cls, linear: Ints) -> "Flows":
        empty = np.zeros((0, 1, 1), np.int64)
        return cls(linear, empty, empty, empty, empty)

    def on(self, backend: Backend, dtype: str) -> tuple[Array, Array, Array, Array]:
        """a, b, pair and cross. Those that are empty get one entry, to have an address."""
        a, b, pair, cross = (
            backend.put(matrix.astype(dtype) if matrix.size else np.zeros((1, 1, 1), dtype))
            for matrix in (self.a, self.b, self.pair, self.cross)
        )
        return a, b, pair, cross


def added_flows(
    backend: Backend, a: Array, b: Array, terms: int, item: Array, change: Array
) -> Array:
    """[batch, item, place]: how the table grows when `item` comes to the place change[:, 0] and,
    if there is a second column, leaves that one."""
    total = 0
    for term in range(terms):
        rows = backend.cast(backend.take(b[term, ...], change))
        reach = rows[:, 0, :] - rows[:, 1, :] if change.shape[1] > 1 else rows[:, 0, :]
        total = (
            total + backend.cast(backend.take(a[term, ...], item))[:, :, None] * reach[:, None, :]
        )
    return total
