"""Puts costs of the form flow times distance into integers, for the QAP and the GQAP."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Array, Backend, Host, Ints
from gpugrasp.data import fixed_point
from gpugrasp.data.fixed_point import FixedPoint, common_unit, detail, lower_big_m
from gpugrasp.data.matrices import absolute_sum, largest, widened
from gpugrasp.errors import InputError


def cost_bound(flow: Host, distance: Host, linear: Host) -> float:
    """Returns a bound on the magnitude of any solution's cost. `linear` is [item, place]."""
    rows = np.abs(linear, dtype=np.float64).max(axis=1)
    return absolute_sum(flow.ravel()) * float(largest(distance)) + float(rows.sum())


def check_overflow(flow: Host, distance: Host, linear: Host, limit: int = LIMIT) -> None:
    bound = cost_bound(flow, distance, linear)
    exact = all(matrix.dtype.kind == "i" for matrix in (flow, distance, linear))
    if bound >= (limit if exact else 1e300):
        advice = f"keep it below 2^{limit.bit_length() - 1}" if exact else "scale the data down"
        raise InputError(f"a cost could reach {bound:.3g}, which would overflow; {advice}")


def in_integers(
    flow: Host, distance: Host, linear: Host, limits: Sequence[float]
) -> tuple[Ints, Ints, Ints, int | float]:
    """Returns the matrices in fixed point, and the unit of cost. An int unit is exact.

    Costs stay below the first of `limits` that is fine enough, or else below the last.
    """
    if all(matrix.dtype.kind == "i" for matrix in (flow, distance, linear)):
        return widened(flow), widened(distance), widened(linear), 1
    flow = _lower_factor(flow, distance, linear)
    distance = _lower_factor(distance, flow, linear)
    linear = lower_big_m(linear, len(linear), cost_bound(flow, distance, np.zeros((1, 1))))
    bound = cost_bound(flow, distance, linear) or 1.0
    units = [bound / limit for limit in limits]
    if not flow.any() or not distance.any():
        fixed = fixed_point.fit(linear, "costs", units)
        zeros = np.zeros(flow.shape, np.int64), np.zeros(distance.shape, np.int64)
        return *zeros, widened(fixed.integers(linear)), float(fixed.unit)

    matrices = flow, distance, linear
    details = [detail(matrix) for matrix in matrices]
    for unit in units:
        scales = [*_split_unit(flow, distance, details, unit), FixedPoint(unit, unit / 2)]
        if all(
            not scale.error or size >= fixed_point.MIN_COARSE_UNITS * scale.unit
            for size, scale in zip(details, scales, strict=True)
        ):
            break
    for size, scale, name in zip(details, scales, ("flows", "distances", "costs"), strict=True):
        fixed_point.warn_if_lost(size, scale, name)
    flow, distance, linear = (
        widened(scale.integers(matrix)) for scale, matrix in zip(scales, matrices, strict=True)
    )
    return flow, distance, linear, unit


def _lower_factor(factor: Host, other: Host, linear: Host) -> Host:
    """Lowers a big-M in one matrix. That is safe only if the other has a common unit."""
    unit = common_unit(other)
    if unit is None:
        return factor
    terms = max(factor.size * float(largest(other)), absolute_sum(other.ravel())) / unit
    beside = float(np.abs(linear, dtype=np.float64).max(axis=1).sum()) / unit
    return lower_big_m(factor.astype(np.float64), terms, beside)


def _split_unit(
    flow: Host, distance: Host, details: Sequence[float], unit: float
) -> tuple[FixedPoint, FixedPoint]:
    """Returns units for the flows and the distances, whose product is `unit`.

    Each keeps as much of its detail as the other, unless one can be exact with fewer bits.
    """
    flow_unit = math.sqrt(unit) * math.sqrt(details[0]) / math.sqrt(details[1])
    # Where the details cannot both be kept, each matrix must still keep its largest values.
    flow_unit = min(flow_unit, largest(flow) / fixed_point.MIN_DETAIL_UNITS)
    flow_unit = max(flow_unit, unit / largest(distance) * fixed_point.MIN_DETAIL_UNITS)
    if (exact := common_unit(flow) or 0) >= flow_unit:
        return FixedPoint(float(exact)), FixedPoint(unit / exact, unit / exact / 2)
    if (exact := common_unit(distance) or 0) >= unit / flow_unit:
        return FixedPoint(unit / exact, unit / exact / 2), FixedPoint(float(exact))
    return FixedPoint(flow_unit, flow_unit / 2), FixedPoint(unit / flow_unit, unit / flow_unit / 2)


@dataclass(frozen=True)
class Flows:
    """The costs, in a form that a placement or a swap updates by outer products.

    Item k in place m adds the sum over t of a[t, k, i] * b[t, m, l] to item i in place l. There is
    one term t if either matrix is symmetric, two if neither is, and none if either is all zeros.
    Swapping i and j between places l and m costs pair[i, j] * cross[l, m] more than the sum of the
    two single moves.
    """

    linear: Ints  # It is [item, place], and includes each item's flow to itself.
    a: Ints  # These flows are [term, item, item].
    b: Ints  # These distances are [term, place, place].
    pair: Ints
    cross: Ints

    @classmethod
    def of(cls, flow: Ints, distance: Ints, linear: Ints) -> "Flows":
        linear = linear + np.outer(flow.diagonal(), distance.diagonal())
        flow = flow - np.diag(flow.diagonal())
        pair = flow + flow.T
        round_trip = distance + distance.T
        if not flow.any() or not distance.any():
            a, b = np.zeros((0, *flow.shape), np.int64), np.zeros((0, *distance.shape), np.int64)
        elif (flow == flow.T).all():
            a, b = flow[None], round_trip[None]
        elif (distance == distance.T).all():
            a, b = pair[None], distance[None]
        else:
            a, b = np.stack([flow.T, flow]), np.stack([distance.T, distance])
        return cls(
            linear, a, b, pair, round_trip - np.add.outer(distance.diagonal(), distance.diagonal())
        )

    @classmethod
    def none(cls, linear: Ints) -> "Flows":
        empty = np.zeros((0, 1, 1), np.int64)
        return cls(linear, empty, empty, empty, empty)

    def on(self, backend: Backend, dtype: str) -> tuple[Array, Array, Array, Array]:
        """Copies a, b, pair and cross there. An empty one gets an entry, to have an address."""
        a, b, pair, cross = (
            backend.put(matrix.astype(dtype) if matrix.size else np.zeros((1, 1, 1), dtype))
            for matrix in (self.a, self.b, self.pair, self.cross)
        )
        return a, b, pair, cross


def added_flows(
    backend: Backend, a: Array, b: Array, terms: int, item: Array, change: Array
) -> Array:
    """Returns the change in a cost table, [batch, item, place], when each row moves one item.

    The item comes to the place change[:, 0]. If there is a second column, it leaves that place.
    """
    total = 0
    for term in range(terms):
        flows = backend.cast(backend.take(a[term, ...], item))
        rows = backend.cast(backend.take(b[term, ...], change))
        distances = rows[:, 0, :] - rows[:, 1, :] if change.shape[1] > 1 else rows[:, 0, :]
        total = total + flows[:, :, None] * distances[:, None, :]
    return total
