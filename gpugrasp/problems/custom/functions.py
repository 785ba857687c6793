"""Calls a user's functions, checks what they return, and turns it into integers."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Host
from gpugrasp.errors import InputError
from gpugrasp.problems.protocol import Penalty

Function = Callable[..., Any]

_COST_BITS = 30  # that a typical objective is scaled to
_HEADROOM = 1 << 12  # how many times larger than typical an objective may be, under constraints
_VIOLATION_BITS = 12


@dataclass(frozen=True)
class Definition:
    objective: Function
    constraints: Function | None
    deltas: Function | None
    greedy: Function | None
    allowed: Function | None
    data: Mapping[str, Any]


class Calls:
    """The user's functions on one back end, with their data on its device."""

    def __init__(self, definition: Definition, backend: Backend) -> None:
        self.definition, self.backend = definition, backend
        self._data = {
            name: backend.put(value) if isinstance(value, np.ndarray) else value
            for name, value in definition.data.items()
        }

    def __call__(self, name: str, x: Array, *more: Array) -> Array:
        backend, xp = self.backend, self.backend.xp
        try:
            # Copies, since the function might write to its arguments.
            given = getattr(self.definition, name)(*map(backend.copy, (x, *more)), **self._data)
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(
                f"{name} raised {type(error).__name__}: {error} (it was given a batch of "
                f"solutions with shape {tuple(x.shape)})"
            ) from error
        try:
            values = xp.asarray(given, device=backend.device)
            numeric = xp.isdtype(values.dtype, ("bool", "integral", "real floating"))
        except (TypeError, ValueError, RuntimeError):
            numeric = False
        if not numeric:
            raise InputError(f"{name} must return an array of real numbers, not {given!r:.60}")
        wanted = tuple(more[0].shape) if more else (x.shape[0],)
        if name == "constraints" and values.ndim == 1:
            values = values[:, None]
        if tuple(values.shape[:-1] if name == "constraints" else values.shape) != wanted:
            raise InputError(
                f"{name} returned shape {tuple(xp.asarray(given).shape)} for solutions of shape "
                f"{tuple(x.shape)}; it must be {wanted}"
                + ", or have a column for each"
                * (name == "constraints")
            )
        if not xp.isdtype(values.dtype, "real floating"):
            return backend.cast(values)
        if not xp.all(xp.isfinite(values)):
            wrong = backend.get(values).reshape(x.shape[0], -1)
            row = int(np.argmin(np.isfinite(wrong).all(axis=1)))
            what = "NaN" if np.isnan(wrong[row]).any() else "inf (state limits as constraints)"
            solution = np.array2string(backend.get(x)[row], threshold=30, max_line_width=1000)
            raise InputError(f"{name} returned {what} for the solution {solution}")
        return values


def _exponent(values: Host, bits: int) -> int:
    """The power of two that brings the largest magnitude to about 2^bits."""
    return bits - math.frexp(float(np.abs(values.astype(np.float64)).max(initial=0)) or 1.0)[1]


class Scores:
    """Costs in fixed point. The scale comes from a sample of solutions, or from `scale`."""

    def __init__(self, calls: Calls, sample: Array, maximize: bool, scale: float | None) -> None:
        self._calls, self.backend, self._sign = calls, calls.backend, -1 if maximize else 1
        values = self.backend.get(calls("objective", sample))
        self.constrained = calls.definition.constraints is not None
        self._shift = _exponent(values if scale is None else np.array(scale), _COST_BITS)
        top = _COST_BITS
        if values.dtype.kind == "i" and self._shift < 0:  # integers stay exact
            self._shift, top = 0, _COST_BITS - self._shift
        # Sums in floating point depend on their order, so a gain must exceed that noise.
        self.tolerance = {8: 4, 4: 1 << 12}.get(values.dtype.itemsize, 1 << 24) * (
            values.dtype.kind == "f"
        )
        self._bound = min(_HEADROOM << top, 1 << 56) if self.constrained else 1 << 57
        self.penalty = Penalty.above(2 * self._bound)
        self.typical = max(1, int(float(values.astype(np.float64).std()) * 2.0**self._shift))
        self._factors: list[int] = []
        if self.constrained:
            amounts = self.backend.get(calls("constraints", sample))
            self._factors = [_exponent(column, _VIOLATION_BITS) for column in amounts.T]

    def fixed(self, values: Array, name: str) -> Array:
        """Objectives, or their changes, as costs."""
        xp = self.backend.xp
        limit = self._bound * (1 if name == "objective" else 2) / 2.0**self._shift
        if (top := float(xp.max(xp.abs(values)))) >= limit:
            raise InputError(
                f"{name} reached {top:g}, far beyond the objective of random solutions, and would "
                "overflow; pass the objective's largest magnitude as `scale`"
            )
        if xp.isdtype(values.dtype, "integral") and 0 <= self._shift < 58:
            return values * (self._sign << self._shift)
        if xp.isdtype(values.dtype, "integral"):
            values = self.backend.cast(values, self.backend.product_type)
        half = self._shift // 2  # in two steps, as the whole factor may not fit a float32
        return self._sign * self.backend.cast(
            xp.round(values * 2.0**half * 2.0 ** (self._shift - half))
        )

    def objective(self, shown: Array) -> Array:
        return self.fixed(self._calls("objective", shown), "objective")

    def violations(self, shown: Array) -> Array:
        """[batch, constraints]. Any excess at all counts as at least 1."""
        backend, xp = self.backend, self.backend.xp
        if not self.constrained:
            return backend.full((shown.shape[0], 1), 0)
        amounts = self._calls("constraints", shown)
        if amounts.shape[1] != len(self._factors):
            raise InputError(
                f"constraints returned {len(self._factors)} columns, then {amounts.shape[1]}"
            )
        factors = backend.put(np.exp2(np.clip(self._factors, -120, 120)).astype(np.float32))
        scaled = xp.clip(backend.cast(amounts, "float32") * factors, 1, 1 << 20)
        return xp.where(amounts > 0, backend.cast(scaled), 0)

    def shown_change(self, cost: int) -> float:
        return float(self._sign * cost / 2.0**self._shift)
