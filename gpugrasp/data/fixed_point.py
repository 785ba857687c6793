"""The one way in which real numbers become integers, so that all back ends compute alike.

Three things are tried in turn. A big-M is lowered to what it must outweigh, where that keeps the
order of all solutions. Numbers that are multiples of one unit, such as cents or sixtieths, become
those multiples. The rest are rounded, as coarsely as their fine detail allows and as finely as
the model's sums allow. If that loses the detail, a warning says so.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Host
from gpugrasp.data.matrices import absolute_sum, blocks, largest, narrowest

AMPLE = 1 << 16  # units that the detail must keep for a coarser unit to be chosen
SCANT = 1 << 10  # with fewer units than this, the detail counts as lost

_DIGITS = 9  # the most significant digits of a multiple that is kept exact
_FLOAT_NOISE = 1e-15  # relative error of a number that went through a few operations
_BIG_M = 1024  # how far a value must stand above the others to count as a big-M
_SAMPLE = 4096


@dataclass(frozen=True)
class FixedPoint:
    """A value is `unit` times its integer. An int unit means that this holds exactly."""

    unit: int | float
    error: float = 0.0  # the most by which rounding moves one value

    def integers(self, values: Host) -> Host:
        if isinstance(self.unit, int) and values.dtype.kind != "f":
            return values if self.unit == 1 else values // self.unit
        flat = values.reshape(-1)
        integers = np.empty(flat.shape, narrowest(largest(flat) / self.unit + 1))
        for block in blocks(flat.size):
            integers[block] = np.rint(flat[block] / self.unit)
        return integers.reshape(values.shape)


def to_integers(
    values: Host, what: str, coarse: float | None = None, apart: Sequence[Host] = (), times: int = 1
) -> tuple[Host, FixedPoint]:
    """For a model that may add up all the values so many `times`. See `fit` for the rest."""
    values = lower_big_m(values, times * values.size)
    if values.dtype.kind != "f":
        fixed = FixedPoint(common_unit(values) or 1)
    else:
        finest = times * absolute_sum(values.reshape(-1)) / (LIMIT / 2)
        fixed = fit(values, what, [finest] if coarse is None else [coarse, finest], apart)
    return fixed.integers(values), fixed


def fit(values: Host, what: str, units: Sequence[float], apart: Sequence[Host] = ()) -> FixedPoint:
    """`units` run from the one that suits the model best to the finest that its sums allow.

    `apart` lists groups of values, such as a diagonal, that a sample of all would miss.
    """
    unit = common_unit(values)
    if unit is not None and unit >= units[-1]:
        return FixedPoint(unit)
    return rounded(min(map(detail, [values, *apart])), what, units)


def rounded(fine_detail: float, what: str, units: Sequence[float]) -> FixedPoint:
    """The first of `units` that leaves the detail ample, or else the last."""
    finest = math.nextafter(units[-1], math.inf)
    unit = next((u for u in units if finest < u <= fine_detail / AMPLE), finest)
    fixed = FixedPoint(unit, unit / 2)
    warn_if_lost(fine_detail, fixed, what)
    return fixed


def warn_if_lost(fine_detail: float, fixed: FixedPoint, what: str) -> None:
    if fixed.error and fine_detail < SCANT * fixed.unit:
        logging.getLogger("gpugrasp").warning(
            f"the {what} span more than 64 bits can hold, so the search moves each by up to "
            f"{fixed.error:.2g}, although differences near {fine_detail:.2g} may matter; the "
            "objective that is reported is exact, but a better solution may be missed. Lower the "
            "largest values, or state them as constraints"
        )


def common_unit(values: Host) -> int | float | None:
    """The largest number of which all values are modest multiples, if there is one."""
    flat = values.reshape(-1)
    if flat.dtype.kind != "f":
        return _divisor(flat)
    top = largest(flat)
    if top == 0:
        return 1
    few = _sample(flat, 64)
    if top >= 10**_DIGITS and _are_whole(flat):  # Whole numbers are exact, however long.
        return float(_divisor(flat.astype(np.int64)))
    magnitude = math.floor(math.log10(top))
    for exponent in range(magnitude, max(magnitude - _DIGITS, -308), -1):
        unit = 10.0**exponent
        if _stray(few, unit) is None and _stray(flat, unit) is None:
            return unit * _divisor(FixedPoint(unit).integers(flat))
    parts = 1  # into which the unit divides the largest value
    while (stray := _stray(few, top / parts) or _stray(flat, top / parts)) is not None:
        finer = Fraction(stray / top * parts).limit_denominator(10**7 // parts).denominator
        parts *= finer
        if finer == 1 or top / parts == 0:
            return None
    return top / parts


def detail(values: Host) -> float:
    """The size of the finest structure: of the small values, or of a typical cluster of values."""
    flat = values.reshape(-1)
    distinct = np.unique(_sample(flat, _SAMPLE))
    if len(distinct) < 64 < _SAMPLE < flat.size:  # a repeated big-M can crowd out all else
        distinct = np.union1d(distinct, _sample(flat[~np.isin(flat, distinct)], _SAMPLE))
    magnitudes = np.sort(np.abs(distinct[distinct != 0].astype(np.float64)))
    if len(magnitudes) < 2:
        return float(magnitudes.min(initial=math.inf))
    gaps = np.sort(np.diff(distinct.astype(np.float64)))
    if not _are_whole(distinct):
        gaps = gaps[gaps > _FLOAT_NOISE * magnitudes[len(magnitudes) // 2]]
    cluster = gaps[len(gaps) // 4] * 2 * len(gaps) if len(gaps) else math.inf
    return float(min(64 * magnitudes[len(magnitudes) // 100], cluster))


def lower_big_m(values: Host, terms: float, beside: float = 0.0) -> Host:
    """Where the largest reals are multiples of one huge M, puts a smaller number in its place.

    A cost adds at most `terms` of the values, and other amounts of at most `beside`. As long as M
    outweighs all of that, its size has no effect on which of two solutions is the better.
    """
    if values.dtype.kind != "f":
        return values
    flat = values.reshape(-1)
    top = largest(flat)
    few = _sample(flat, 64)
    if top == 0 or common_unit(np.append(few[np.abs(few) > top / _BIG_M], top)) is None:
        return values
    huge = np.abs(values) > top / _BIG_M
    big_m = common_unit(values[huge])
    reach = terms * largest(values[~huge]) + beside
    if big_m is None or not 0 < reach < big_m / _BIG_M:
        return values
    lowered = 10.0 ** math.ceil(math.log10(4 * reach))  # a power of ten keeps decimals exact
    return np.where(huge, np.rint(values / big_m) * lowered, values)


def ordinary_top(values: Host) -> float:
    """The largest magnitude that is no big-M. Step sizes and temperatures should follow this."""
    flat = values.reshape(-1)
    top = float(largest(flat))
    if flat.dtype.kind != "f" and top < _BIG_M:
        return top
    magnitudes = np.sort(np.abs(flat[flat != 0]))
    magnitudes = magnitudes[np.diff(magnitudes, prepend=0) > 0].astype(np.float64)
    upper = magnitudes[(len(magnitudes) - 1) // 2 :]
    jumps = np.flatnonzero(upper[1:] > _BIG_M * upper[:-1])
    return float(upper[jumps[0]]) if len(jumps) else top


def tamed(values: Host) -> Host:
    """Costs that are not negative, with any big-M cut down to a cost that is merely high."""
    return np.minimum(values.astype(np.float64), 8 * ordinary_top(values))


def _are_whole(flat: Host) -> bool:
    """Whether they are integers that a float holds exactly."""
    return largest(flat) <= 2**53 and not any((flat[b] % 1).any() for b in blocks(flat.size))


def _sample(flat: Host, count: int) -> Host:
    """An odd stride seldom falls in step with the rows of a matrix."""
    return flat[:: flat.size // count | 1]


def _stray(flat: Host, unit: float) -> float | None:
    """A value that is no multiple of the unit."""
    for block in blocks(flat.size):
        ratios = flat[block] / unit
        off = np.abs(ratios - np.rint(ratios)) > _FLOAT_NOISE * np.abs(ratios)
        if off.any():
            return float(flat[block][np.argmax(off)])
    return None


def _divisor(flat: Host) -> int:
    divisor = 0
    for block in blocks(flat.size, 16):
        divisor = math.gcd(divisor, int(np.gcd.reduce(flat[block])))
        if divisor == 1:
            break
    return divisor or 1
