"""A user's objectives and violations as integer costs.

Nobody can tell beforehand what values a function will return. So the unit follows a sample of
random solutions, and real values far below or above those keep their order and their leading bits,
as floating-point numbers do. A huge penalty therefore erases nothing.
"""

import math
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Host
from gpugrasp.core.formulation import Penalty
from gpugrasp.data.fixed_point import MIN_COARSE_UNITS, detail
from gpugrasp.errors import InputError
from gpugrasp.modelling.functions import Calls

_WHOLE_BITS = 30  # that a typical whole objective is scaled up to
_WHOLE_HEADROOM = 12  # bits by which it may grow, under constraints
_REAL_BITS = (42, 51)  # of a typical real objective; the first leaves more room for penalties
_REAL_HEADROOM = 4  # bits by which it may grow before the cost stops being linear in it
_LEADING_BITS = 28  # that every real value keeps
_OCTAVES = range(-90, 121)  # in which values are told apart; their factors must fit a float32
_VIOLATION_BITS = 12

# By how much two ways to compute one change may differ, relative to the objective, by its bytes.
_AGREEMENT = {8: 2.0**-28, 4: 2.0**-18, 2: 2.0**-6}

TOO_LARGE = (
    "far beyond the objective of random solutions, and would overflow; pass the objective's "
    "largest magnitude as `scale`"
)


def _exponent(values: Host, bits: int) -> int:
    """The power of two that brings the largest magnitude to about 2^bits."""
    return bits - math.frexp(float(np.abs(values.astype(np.float64)).max(initial=0)) or 1.0)[1]


def cost_bands(linear_bits: int) -> tuple[Host, Host, Host]:
    """Where each band of magnitudes starts, its cost there, and its slope.

    One band with the slope 1 runs from 2^_LEADING_BITS to 2^linear_bits. The others are octaves.
    """
    exponents = [k for k in _OCTAVES if not _LEADING_BITS < k < linear_bits]
    starts = np.concatenate([[0.0], np.exp2(exponents)])
    widths = np.diff(starts, append=2 * starts[-1])
    steps = np.where(starts == 2.0**_LEADING_BITS, widths, 2.0**_LEADING_BITS)
    costs = np.cumsum(steps.astype(np.int64)) - steps.astype(np.int64)
    return starts, costs, steps / widths


class Scores:
    """The scale comes from a sample of solutions, or from `scale`."""

    def __init__(self, calls: Calls, sample: Array, maximize: bool, scale: float | None) -> None:
        self._calls = calls
        self.backend: Backend = calls.backend
        self.sign = -1 if maximize else 1
        self.constrained = calls.definition.constraints is not None
        values = self.backend.get(calls("objective", sample))
        typical = values if scale is None else np.array(scale)
        self.top = float(np.abs(typical.astype(np.float64)).max())
        self.whole = values.dtype.kind == "i"
        self.tolerance = (
            0.0 if self.whole and self.top < 2**50 else _AGREEMENT[values.dtype.itemsize]
        )
        if self.whole:
            self.shift = max(0, _exponent(typical, _WHOLE_BITS))
            bits = _WHOLE_BITS + self.shift - _exponent(typical, _WHOLE_BITS)
            self._bound = 1 << (min(bits + _WHOLE_HEADROOM, 56) if self.constrained else 57)
        else:
            coarse = detail(values) * 2.0 ** _REAL_BITS[0] >= MIN_COARSE_UNITS * self.top
            bits = _REAL_BITS[0] if self.constrained and coarse else _REAL_BITS[1]
            self.shift = _exponent(typical, bits)
            self.bands = cost_bands(bits + _REAL_HEADROOM)
            self._bound = int(self.bands[1][-1])
        self.penalty = Penalty.above(2 * self._bound)
        spread = (values.astype(np.float64) / (self.top or 1)).std()
        self.typical = max(1, int(spread * math.ldexp(self.top, self.shift)))
        self.factors: list[int] = []  # the power of two by which each constraint is scaled
        if self.constrained:
            amounts = self.backend.get(calls("constraints", sample))
            self.factors = [_exponent(column, _VIOLATION_BITS) for column in amounts.T]

    def values(self, shown: Array) -> Array:
        return self._calls("objective", shown)

    def costs(self, values: Array, name: str = "objective") -> Array:
        """Keeps the order of the values, or reverses it if they are maximised."""
        backend, xp = self.backend, self.backend.xp
        if self.whole:
            self._check_range(values, name)
            if xp.isdtype(values.dtype, "integral"):
                return values * (self.sign << self.shift)
            return self.sign * backend.cast(xp.round(self._scaled(values)))
        magnitudes = self._scaled(xp.abs(values))
        costs = self._banded(magnitudes)
        return xp.where(values < 0, -self.sign * costs, self.sign * costs)

    def _scaled(self, values: Array) -> Array:
        if values.dtype != getattr(self.backend.xp, "float64", None):
            values = self.backend.cast(values, self.backend.product_type)
        half = self.shift // 2  # in two steps, as the whole factor may not fit a float32
        with np.errstate(over="ignore"):
            return values * 2.0**half * 2.0 ** (self.shift - half)

    def _banded(self, magnitudes: Array) -> Array:
        backend, xp = self.backend, self.backend.xp
        starts, costs, slopes = self.bands
        linear = int(np.searchsorted(starts, 2.0**_LEADING_BITS))
        if not xp.any((magnitudes < starts[linear]) | (magnitudes >= starts[linear + 1])):
            return backend.cast(xp.round(magnitudes)) + int(costs[linear] - (1 << _LEADING_BITS))
        starts_here, slopes_here = (
            xp.astype(backend.put(table.astype(np.float32)), magnitudes.dtype)
            for table in (starts, slopes)
        )
        magnitudes = backend.clip(magnitudes, high=float(starts[-1]))
        flat = xp.searchsorted(starts_here, xp.reshape(magnitudes, (-1,)), side="right")
        band = xp.reshape(flat - 1, magnitudes.shape)
        within = (magnitudes - backend.take(starts_here, band)) * backend.take(slopes_here, band)
        return backend.take(backend.put(costs), band) + backend.cast(xp.round(within))

    def _check_range(self, values: Array, name: str) -> None:
        top = float(self.backend.xp.max(self.backend.xp.abs(values)))
        if top >= self._bound / 2.0**self.shift * (1 if name == "objective" else 2):
            raise InputError(f"{name} reached {top:g}, {TOO_LARGE}")

    def arguments(self) -> dict[str, Any]:
        """The members of the C++ struct Scores that say how values become costs."""
        half = self.shift // 2
        largest = self._bound / 2.0**self.shift if self.whole else 0
        factor = np.exp2(np.clip(self.factors or [0], -120, 120))[0]
        reals = [2.0**half, 2.0 ** (self.shift - half), largest, self.top, _AGREEMENT[8], factor]
        starts, costs, slopes = cost_bands(0) if self.whole else self.bands
        slopes = slopes.astype(np.float32).astype(np.float64)
        bands = np.stack([starts.view(np.int64), slopes.view(np.int64), costs])
        return {
            "shift": self.shift,
            "reals": self.backend.put(np.array(reals).view(np.int64)),
            "bands": self.backend.put(bands),
            "band_count": len(starts),
            **self.penalty.arguments,
        }

    def disagree(self, claimed: Array, real: Array) -> Array:
        """Marks where two values of one solution differ by more than rounding explains."""
        backend, xp = self.backend, self.backend.xp
        sizes = [xp.finfo(v.dtype).bits // 8 for v in (claimed, real) if _is_real(xp, v)]
        if not sizes:
            return claimed != real
        real = xp.astype(real, claimed.dtype) if _is_real(xp, claimed) else real
        claimed = xp.astype(claimed, real.dtype)
        allowed = _AGREEMENT[min(sizes)] * backend.clip(xp.abs(real), low=self.top)
        return xp.abs(claimed - real) > allowed

    def violations(self, shown: Array) -> Array:
        """[batch, constraints]. Any excess at all counts as at least 1."""
        backend, xp = self.backend, self.backend.xp
        if not self.constrained:
            return backend.full((shown.shape[0], 1), 0)
        amounts = self._calls("constraints", shown)
        if amounts.shape[1] != len(self.factors):
            raise InputError(
                f"constraints returned {len(self.factors)} columns, then {amounts.shape[1]}"
            )
        factors = backend.put(np.exp2(np.clip(self.factors, -120, 120)).astype(np.float32))
        scaled = backend.clip(backend.cast(amounts, "float32") * factors, 1, 1 << 20)
        return xp.where(amounts > 0, backend.cast(scaled), 0)


def _is_real(xp: Any, values: Array) -> bool:
    return bool(xp.isdtype(values.dtype, "real floating"))
