"""Flows times distances, as the quadratic and the generalised quadratic assignment share them."""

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
    flow: Host, distance: Host, linear: Host, limits: Sequence[float]
) -> tuple[Ints, Ints, Ints, int | float]:
    """The three in fixed point, and the unit of cost, which is an int if nothing was rounded.

    Costs stay below the first of `limits` that is fine enough, or else below the last.
    """
    if all(matrix.dtype.kind == "i" for matrix in (flow, distance, linear)):
        return widened(flow), widened(distance), widened(linear), 1
    flow = _lower_factor(flow, distance, linear)
    distance = _lower_factor(distance, flow, linear)
    linear = lower_big_m(linear, len(linear), cost_bound(flow, distance, np.zeros((1, 1))))
    reach = cost_bound(flow, distance, linear) or 1.0
    units = [reach / limit for limit in limits]
    if not flow.any() or not distance.any():
        fixed = fixed_point.fit(linear, "costs", units)
        none = np.zeros(flow.shape, np.int64), np.zeros(distance.shape, np.int64)
        return *none, widened(fixed.integers(linear)), float(fixed.unit)

    details = detail(flow), detail(distance)
    for unit in units:
        scales = _shared(flow, distance, details, unit)
        fine = zip(details, scales, strict=True)
        if detail(linear) >= fixed_point.MIN_COARSE_UNITS * unit and all(
            not scale.error or size >= fixed_point.MIN_COARSE_UNITS * scale.unit
            for size, scale in fine
        ):
            break
    of_costs = FixedPoint(unit, unit / 2)
    fixed_point.warn_if_lost(details[0], scales[0], "flows")
    fixed_point.warn_if_lost(details[1], scales[1], "distances")
    fixed_point.warn_if_lost(detail(linear), of_costs, "costs")
    flow = widened(scales[0].integers(flow))
    distance = widened(scales[1].integers(distance))
    return flow, distance, widened(of_costs.integers(linear)), unit


def _lower_factor(factor: Host, other: Host, linear: Host) -> Host:
    """A big-M in one matrix counts in whole units of the other, if that has a unit."""
    unit = common_unit(other)
    if unit is None:
        return factor
    terms = max(factor.size * float(largest(other)), absolute_sum(other.ravel())) / unit
    beside = float(np.abs(linear, dtype=np.float64).max(axis=1).sum()) / unit
    return lower_big_m(factor.astype(np.float64), terms, beside)


def _shared(
    flow: Host, distance: Host, details: tuple[float, float], unit: float
) -> tuple[FixedPoint, FixedPoint]:
    """Units for the two whose product is `unit`. Each keeps as much of its detail as the other,
    unless one can be exact with fewer bits."""
    of_flow = math.sqrt(unit) * math.sqrt(details[0]) / math.sqrt(details[1])
    # Where the details cannot both be kept, each matrix must still keep its largest values.
    of_flow = min(of_flow, largest(flow) / fixed_point.MIN_DETAIL_UNITS)
    of_flow = max(of_flow, unit / largest(distance) * fixed_point.MIN_DETAIL_UNITS)
    if (exact := common_unit(flow) or 0) >= of_flow:
        return FixedPoint(float(exact)), FixedPoint(unit / exact, unit / exact / 2)
    if (exact := common_unit(distance) or 0) >= unit / of_flow:
        return FixedPoint(unit / exact, unit / exact / 2), FixedPoint(float(exact))
    return FixedPoint(of_flow, of_flow / 2), FixedPoint(unit / of_flow, unit / of_flow / 2)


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
        pair = flow + flow.T
        both = distance + distance.T
        if not flow.any() or not distance.any():
            a = np.zeros((0, *flow.shape), np.int64)
            b = np.zeros((0, *distance.shape), np.int64)
        elif (flow == flow.T).all():
            a = flow[None]
            b = both[None]
        elif (distance == distance.T).all():
            a = pair[None]
            b = distance[None]
        else:
            a = np.stack([flow.T, flow])
            b = np.stack([distance.T, distance])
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
