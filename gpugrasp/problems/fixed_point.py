"""Turns weights into integers, so that every back end does the same exact arithmetic."""

import math

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Host
from gpugrasp.problems.matrices import absolute_sum, blocks, largest, narrowest

_DIGITS = 9  # the most significant digits of a decimal that is kept exact
_RESOLUTION = 1 << 10  # units that small weights must keep for 32 bits to be enough


def to_integers(values: Host, reach: float | None = None) -> tuple[Host, int | float]:
    """Returns integers and their unit. An int unit means that nothing was rounded.

    Whole numbers and short decimals keep their exact ratios. Other reals are rounded so that
    their magnitudes sum to below 2^58. Given `reach`, the largest sum that the kernels hold in
    their working type, they are rounded to keep it below 2^28 if that is fine enough.
    """
    if values.dtype.kind != "f":
        return _divided(values)
    top = largest(values)
    if top == 0:
        return values.astype(np.int8), 1
    if top < 1e-200:  # a unit for these would underflow
        integers, unit = to_integers(values * 1e200, reach and reach * 1e200)
        return integers, unit * 1e-200
    sample = values[:: max(1, values.size // 4096) | 1]
    total = absolute_sum(values)
    magnitude = math.floor(math.log10(top))
    for exponent in range(magnitude, magnitude - _DIGITS, -1):
        unit = 10.0**exponent
        if total / unit < LIMIT / 2 and _multiples(sample, unit) and _multiples(values, unit):
            integers, divisor = _divided(_rounded(values, unit))
            return integers, unit * divisor
    unit = total / (LIMIT / 2)
    if reach is not None and sample.any():
        coarse = reach / (1 << 28)
        if np.quantile(np.abs(sample[sample != 0]), 0.01) >= _RESOLUTION * coarse:
            unit = max(unit, coarse)
    return _rounded(values, unit), unit


def _multiples(values: Host, unit: float) -> bool:
    ratios = (values[block] / unit for block in blocks(values.size))
    return all((np.abs(r - np.rint(r)) <= 1e-14 * np.abs(r)).all() for r in ratios)


def _rounded(values: Host, unit: float) -> Host:
    integers = np.empty(values.shape, narrowest(largest(values) / unit + 1))
    for block in blocks(values.size):
        integers[block] = np.rint(values[block] / unit)
    return integers


def _divided(values: Host) -> tuple[Host, int]:
    """Takes out the common factor, which often allows a narrower type."""
    divisor = 0
    for block in blocks(values.size, 16):
        divisor = math.gcd(divisor, int(np.gcd.reduce(values[block])))
        if divisor == 1:
            break
    return (values // divisor, divisor) if divisor > 1 else (values, 1)
