"""Turns a user's objectives and violations into integer costs.

Nobody can tell beforehand what values a function will return, so the unit follows a sample of
random solutions. Real values far below or above those keep their order and their leading bits, as
floating-point numbers do. A huge penalty therefore erases nothing. The kernel twin is
kernels/modelling/scores.h.
"""

import math
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Host
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.formulation import Penalty
from gpugrasp.data.fixed_point import MIN_COARSE_UNITS, detail
from gpugrasp.errors import InputError
from gpugrasp.modelling.functions import Calls

_WHOLE_BITS = 30  # A typical whole objective is scaled up to this many bits.
_WHOLE_HEADROOM = 12  # Under constraints, it may grow by this many more.
_REAL_BITS = (42, 51)  # A typical real objective gets so many. The first leaves more for penalties.
_REAL_HEADROOM = 4  # It may grow by this many bits before the cost stops being linear in it.
_LEADING_BITS = 28  # Every real value keeps this many bits.
_OCTAVES = range(-90, 121)  # Values are told apart within these, whose factors must fit a float32.
_VIOLATION_BITS = 12  # A typical violation of each constraint is scaled to this many bits.
# The weighted search clips a move's change in violation to this.
LARGEST_CHANGE = constant("modelling/formulation.h", "kLargestChange")

# Two ways to compute a change may differ by this fraction of the objective. The key is the size of
# its type in bytes.
_TOLERANCES = {8: 2.0**-28, 4: 2.0**-18, 2: 2.0**-6}

TOO_LARGE = (
    "far beyond the objective of random solutions, and would overflow; pass the objective's "
    "largest magnitude as `scale`"
)


def _exponent(values: Host, bits: int) -> int:
    """Returns the power of two that brings the largest magnitude to about 2^bits."""
    return bits - math.frexp(float(np.abs(values.astype(np.float64)).max(initial=0)) or 1.0)[1]


def cost_bands(linear_bits: int) -> tuple[Host, Host, Host]:
    """Returns where each band of magnitudes starts, its cost there, and its slope.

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
        self.backend = calls.backend
        self.sign = -1 if maximize else 1
        self.constrained = "constraints" in calls.definition.functions
        values = self.backend.get(calls("objective", sample))
        typical = values if scale is None else np.array(scale)
        self.magnitude = float(np.abs(typical.astype(np.float64)).max())
        self.whole = values.dtype.kind == "i"
        self.tolerance = (
            0.0 if self.whole and self.magnitude < 2**50 else _TOLERANCES[values.dtype.itemsize]
        )
        if self.whole:
            self.shift = max(0, _exponent(typical, _WHOLE_BITS))
            bits = _WHOLE_BITS + self.shift - _exponent(typical, _WHOLE_BITS)
            self._bound = 1 << (min(bits + _WHOLE_HEADROOM, 56) if self.constrained else 57)
        else:
            coarse = detail(values) * 2.0 ** _REAL_BITS[0] >= MIN_COARSE_UNITS * self.magnitude
            bits = _REAL_BITS[0] if self.constrained and coarse else _REAL_BITS[1]
            self.shift = _exponent(typical, bits)
            self.bands = cost_bands(bits + _REAL_HEADROOM)
            self._bound = int(self.bands[1][-1])
        self.penalty = Penalty.above(2 * self._bound)

        # Constraints may differ in scale, so each is measured by its values on the sample.
        amounts = (
            self.backend.get(calls("constraints", sample)) if self.constrained else np.zeros((1, 1))
        )
        exponents = np.array(
            [_exponent(column, _VIOLATION_BITS) for column in amounts.T], np.float64
        )
        self._factors = np.exp2(np.clip(exponents, -120, 120))
        self.violation_scales = np.exp2(exponents - exponents.min(initial=np.inf))

        # In the weighted search, a typical violation starts at a few times the spread of the costs.
        spread = (values.astype(np.float64) / (self.magnitude or 1)).std()
        typical_cost = int(spread * math.ldexp(self.magnitude, self.shift))
        self.weight_limit = (1 << 59) // LARGEST_CHANGE // max(len(exponents), 1)
        self.first_weight = min(max(16, typical_cost >> 9), self.weight_limit)

    def values(self, shown: Array) -> Array:
        return self._calls("objective", shown)

    def costs(self, values: Array, name: str = "objective") -> Array:
        """Keeps the order of the values, or reverses it if they are maximised."""
        backend, xp = self.backend, self.backend.xp
        if self.whole:
            largest = float(xp.max(xp.abs(values)))
            # A delta or a greedy value may span the whole range of the objective, from end to end.
            if largest >= self._bound / 2.0**self.shift * (1 if name == "objective" else 2):
                raise InputError(f"{name} reached {largest:g}, {TOO_LARGE}")
            if xp.isdtype(values.dtype, "integral"):
                return values * (self.sign << self.shift)
            return self.sign * backend.cast(xp.round(self._scaled(values)))
        costs = self._banded(self._scaled(xp.abs(values)))
        return xp.where(values < 0, -self.sign * costs, self.sign * costs)

    def _scaled(self, values: Array) -> Array:
        if values.dtype != getattr(self.backend.xp, "float64", None):
            values = self.backend.cast(values, self.backend.product_type)
        # The whole factor may not fit a float32, so it is applied in two halves.
        half = self.shift // 2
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

    def arguments(self) -> dict[str, Any]:
        """Returns the members of the C++ struct Scores that say how values become costs."""
        half = self.shift // 2
        largest = self._bound / 2.0**self.shift if self.whole else 0
        reals = [
            2.0**half,
            2.0 ** (self.shift - half),
            largest,
            self.magnitude,
            _TOLERANCES[8],
            self._factors[0],
        ]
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
        floats = [v.dtype for v in (claimed, real) if xp.isdtype(v.dtype, "real floating")]
        if not floats:
            return claimed != real
        claimed, real = (xp.astype(values, floats[0]) for values in (claimed, real))
        size = min(xp.finfo(dtype).bits // 8 for dtype in floats)
        allowed = _TOLERANCES[size] * backend.clip(xp.abs(real), low=self.magnitude)
        return xp.abs(claimed - real) > allowed

    def violations(self, shown: Array) -> Array:
        """Returns [batch, constraints]. Any violation at all counts as at least 1."""
        backend, xp = self.backend, self.backend.xp
        if not self.constrained:
            return backend.full((shown.shape[0], 1), 0)
        amounts = self._calls("constraints", shown)
        if amounts.shape[1] != len(self._factors):
            raise InputError(
                f"constraints returned {len(self._factors)} columns, then {amounts.shape[1]}"
            )
        factors = backend.put(self._factors.astype(np.float32))
        scaled = backend.clip(backend.cast(amounts, "float32") * factors, 1, 1 << 20)
        return xp.where(amounts > 0, backend.cast(scaled), 0)
