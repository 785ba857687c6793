"""Converts real numbers to integers, so that all back ends compute exactly the same values.

Three things are tried in turn. A big-M is lowered to just above what it must outweigh, where that
keeps the order of all solutions. Numbers that are multiples of one unit, such as cents or
sixtieths, become those multiples. The rest are rounded to a unit that is fine enough to keep their
detail, which is the scale of their small differences, and coarse enough that the formulation's sums
cannot overflow. If no unit is both, a warning says so.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Host
from gpugrasp.data.matrices import absolute_sum, blocks, first_true, largest, narrowest
from gpugrasp.errors import warn

MIN_COARSE_UNITS = 1 << 16  # A coarser unit is chosen only if the detail spans this many of it.
MIN_DETAIL_UNITS = 1 << 10  # The detail counts as lost if it spans fewer units than this.

_DIGITS = 9  # A decimal with at most this many significant digits is kept exact.
_FLOAT_NOISE = 1e-15  # A few floating-point operations leave at most this relative error.
_BIG_M = 1024  # A big-M is at least this many times larger than the other values.
_SAMPLE = 4096


@dataclass(frozen=True)
class FixedPoint:
    """A value is `unit` times its integer. An int unit means that this holds exactly."""

    unit: int | float
    error: float = 0.0  # Rounding moves no value by more than this.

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
    """Converts values for a formulation whose sums may count every value `times` times.

    `coarse` is the unit that the formulation prefers. `fit` explains `apart`.
    """
    values = lower_big_m(values, times * values.size)
    if values.dtype.kind != "f":
        fixed = FixedPoint(common_unit(values) or 1)
    else:
        finest = times * absolute_sum(values.reshape(-1)) / (LIMIT / 2)
        fixed = fit(values, what, [finest] if coarse is None else [coarse, finest], apart)
    return fixed.integers(values), fixed


def fit(values: Host, what: str, units: Sequence[float], apart: Sequence[Host] = ()) -> FixedPoint:
    """Chooses the unit. `units` run from the formulation's preferred one to the finest possible.

    `apart` lists small groups of values, such as a diagonal, that a sample of all would miss.
    """
    unit = common_unit(values)
    if unit is not None and unit >= units[-1]:
        return FixedPoint(unit)
    return rounded(min(map(detail, [values, *apart])), what, units)


def rounded(fine_detail: float, what: str, units: Sequence[float]) -> FixedPoint:
    """Chooses the first of `units` that resolves the detail finely enough, or else the last."""
    finest = math.nextafter(units[-1], math.inf)
    unit = next((u for u in units if finest < u <= fine_detail / MIN_COARSE_UNITS), finest)
    fixed = FixedPoint(unit, unit / 2)
    warn_if_lost(fine_detail, fixed, what)
    return fixed


def warn_if_lost(fine_detail: float, fixed: FixedPoint, what: str) -> None:
    if fixed.error and fine_detail < MIN_DETAIL_UNITS * fixed.unit:
        warn(
            f"the {what} span more than 64 bits can hold, so the search moves each by up to "
            f"{fixed.error:.2g}, although differences near {fine_detail:.2g} may matter; the "
            "objective that is reported is exact, but a better solution may be missed. Lower the "
            "largest values, or state them as constraints"
        )


def common_unit(values: Host) -> int | float | None:
    """Returns the largest number of which all values are modest multiples, if there is one."""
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
        if _non_multiple(few, unit) is None and _non_multiple(flat, unit) is None:
            return unit * _divisor(FixedPoint(unit).integers(flat))
    from fractions import Fraction

    parts = 1  # The unit divides the largest value into this many parts.
    while (
        value := _non_multiple(few, top / parts) or _non_multiple(flat, top / parts)
    ) is not None:
        finer = Fraction(value / top * parts).limit_denominator(10**7 // parts).denominator
        parts *= finer
        if finer == 1 or top / parts == 0:
            return None
    return top / parts


def detail(values: Host) -> float:
    """Returns the finest scale that matters: that of the small values, or of a typical cluster."""
    flat = values.reshape(-1)
    distinct = np.unique(_sample(flat, _SAMPLE))
    if len(distinct) < 64 < _SAMPLE < flat.size:  # A repeated big-M can fill the sample.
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
    lowered = 10.0 ** math.ceil(math.log10(4 * reach))  # A power of ten keeps decimals exact.
    return np.where(huge, np.rint(values / big_m) * lowered, values)


def largest_ordinary(values: Host) -> float:
    """Returns the largest magnitude that is not a big-M, which scales steps and temperatures."""
    flat = values.reshape(-1)
    top = float(largest(flat))
    if flat.dtype.kind != "f" and top < _BIG_M:
        return top
    magnitudes = np.sort(np.abs(flat[flat != 0]))
    magnitudes = magnitudes[np.diff(magnitudes, prepend=0) > 0].astype(np.float64)
    upper = magnitudes[(len(magnitudes) - 1) // 2 :]
    jumps = np.flatnonzero(upper[1:] > _BIG_M * upper[:-1])
    return float(upper[jumps[0]]) if len(jumps) else top


def capped_big_m(values: Host) -> Host:
    """Caps any big-M among non-negative costs at a small multiple of the ordinary costs."""
    return np.minimum(values.astype(np.float64), 8 * largest_ordinary(values))


def _are_whole(flat: Host) -> bool:
    """Returns whether all values are integers that a float holds exactly."""
    return largest(flat) <= 2**53 and not any((flat[b] % 1).any() for b in blocks(flat.size))


def _sample(flat: Host, count: int) -> Host:
    """An odd stride seldom falls in step with the rows of a matrix."""
    return flat[:: flat.size // count | 1]


def _non_multiple(flat: Host, unit: float) -> float | None:
    """Returns a value that is not a multiple of the unit, if there is one."""
    for block in blocks(flat.size):
        ratios = flat[block] / unit
        off = np.abs(ratios - np.rint(ratios)) > _FLOAT_NOISE * np.abs(ratios)
        if (at := first_true(off)) is not None:
            return float(flat[block][at])
    return None


def _divisor(flat: Host) -> int:
    divisor = 0
    for block in blocks(flat.size, 16):
        divisor = math.gcd(divisor, int(np.gcd.reduce(flat[block])))
        if divisor == 1:
            break
    return divisor or 1
