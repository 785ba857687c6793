"""Calls a user's functions, and checks what they return."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend
from gpugrasp.errors import InputError, warn
from gpugrasp.modelling.fused import Fused
from gpugrasp.modelling.program import TRUTH_IS_VIOLATION, UserProgram

Function = Callable[..., Any]
_ONE_SOLUTION = "; a function of one solution must be marked @gpugrasp.compiled"


@dataclass(frozen=True)
class Definition:
    objective: Function
    constraints: Function | None
    deltas: Function | None
    greedy: Function | None
    allowed: Function | None
    data: Mapping[str, Any]
    program: UserProgram | None = None  # if the functions are compiled, and of one solution


class Calls:
    """The user's functions on one back end, with their data on its device."""

    def __init__(self, definition: Definition, backend: Backend) -> None:
        self.definition, self.backend = definition, backend
        self.fused: Fused | None = None
        self._warned = False
        self._data = {
            name: backend.put(value) if isinstance(value, np.ndarray) else value
            for name, value in definition.data.items()
        }

    def _compiled(self, program: UserProgram, name: str, x: Array, *more: Array) -> Array:
        rows = self.backend.get(x)
        if self.fused and not more:
            values = self.fused.values(name, rows)
        else:
            values = program.over_rows(name, rows, *map(self.backend.get, more))
        return self.backend.put(np.maximum(values, 0)[:, None] if name == "constraints" else values)

    def __call__(self, name: str, x: Array, *more: Array) -> Array:
        """For the search, where an objective that is undefined on an infeasible row counts as 0."""
        if self.definition.program:
            return self._compiled(self.definition.program, name, x, *more)
        return self.checked(name, x, *more, lenient=name == "objective")

    def checked(self, name: str, x: Array, *more: Array, lenient: bool = False) -> Array:
        backend, xp = self.backend, self.backend.xp
        try:
            # Copies, since the function might write to its arguments.
            with backend.in_use():
                given = getattr(self.definition, name)(*map(backend.copy, (x, *more)), **self._data)
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(
                f"{name} raised {type(error).__name__}: {error} (it was given a batch of "
                f"solutions with shape {tuple(x.shape)}){_ONE_SOLUTION}"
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
                + ", or have a column for each" * (name == "constraints")
                + _ONE_SOLUTION
            )
        if name == "constraints" and xp.isdtype(values.dtype, "bool") and not self._warned:
            self._warned = True
            warn(TRUTH_IS_VIOLATION)
        if not xp.isdtype(values.dtype, "real floating"):
            return backend.cast(values)
        if xp.all(xp.isfinite(values)):
            return values
        if lenient and self.definition.constraints:
            infeasible = xp.any(self.checked("constraints", x) > 0, axis=1)
            values = xp.where(infeasible & ~xp.isfinite(values), xp.zeros_like(values), values)
        if not xp.all(xp.isfinite(values)):
            wrong = backend.get(values).reshape(x.shape[0], -1)
            row = int(np.argmin(np.isfinite(wrong).all(axis=1)))
            what = "NaN" if np.isnan(wrong[row]).any() else "inf (state limits as constraints)"
            solution = np.array2string(backend.get(x)[row], threshold=30, max_line_width=1000)
            raise InputError(f"{name} returned {what} for the solution {solution}")
        return values
