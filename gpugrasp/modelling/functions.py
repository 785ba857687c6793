"""Calls a user's functions, and checks what they return."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from gpugrasp.backends.arrays import Array, Backend
from gpugrasp.errors import InputError, warn
from gpugrasp.modelling.fused import Fused
from gpugrasp.modelling.program import TRUTH_IS_VIOLATION, UserProgram

Function = Callable[..., Any]
_ONE_SOLUTION = "; a function of one solution must be marked @gpugrasp.compiled"


class Definition(NamedTuple):
    functions: Mapping[str, Any]  # The keys are the roles that the user gave, such as "deltas".
    data: Mapping[str, Any]
    program: UserProgram | None = None  # Only compiled functions, of one solution, have this.


class Calls:
    """The user's functions on one back end, with their data on its device."""

    def __init__(self, definition: Definition, backend: Backend) -> None:
        self.definition = definition
        self.backend = backend
        self.fused: Fused | None = None  # Without this, compiled functions run as Python.
        self._warned = False
        self._data = {
            name: backend.put(value) if isinstance(value, np.ndarray) else value
            for name, value in definition.data.items()
        }

    def __call__(self, role: str, x: Array, *more: Array) -> Array:
        """Serves the search, where an objective that is undefined on an infeasible row is 0."""
        backend, program = self.backend, self.definition.program
        if program is None:
            return self.checked(role, x, *more, undefined_is_zero=role == "objective")
        if self.fused and not more:
            values = self.fused.values(role, backend.get(x))
        else:
            values = program.over_rows(role, *map(backend.get, (x, *more)))
        return backend.put(np.maximum(values, 0)[:, None] if role == "constraints" else values)

    def checked(self, role: str, x: Array, *more: Array, undefined_is_zero: bool = False) -> Array:
        backend, xp = self.backend, self.backend.xp
        try:
            # The function gets copies, since it might write to its arguments.
            with backend.in_use():
                given = self.definition.functions[role](
                    *map(backend.copy, (x, *more)), **self._data
                )
        except MemoryError:
            raise
        except Exception as error:
            raise InputError(
                f"{role} raised {type(error).__name__}: {error} (it was given a batch of "
                f"solutions with shape {tuple(x.shape)}){_ONE_SOLUTION}"
            ) from error
        try:
            values = xp.asarray(given, device=backend.device)
            numeric = xp.isdtype(values.dtype, ("bool", "integral", "real floating"))
        except (TypeError, ValueError, RuntimeError):
            numeric = False
        if not numeric:
            raise InputError(f"{role} must return an array of real numbers, not {given!r:.60}")
        wanted = tuple(more[0].shape) if more else (x.shape[0],)
        if role == "constraints" and values.ndim == 1:
            values = values[:, None]
        if tuple(values.shape[:-1] if role == "constraints" else values.shape) != wanted:
            raise InputError(
                f"{role} returned shape {tuple(xp.asarray(given).shape)} for solutions of shape "
                f"{tuple(x.shape)}; it must be {wanted}"
                + ", or have a column for each" * (role == "constraints")
                + _ONE_SOLUTION
            )
        if role == "constraints" and xp.isdtype(values.dtype, "bool") and not self._warned:
            self._warned = True
            warn(TRUTH_IS_VIOLATION)
        if not xp.isdtype(values.dtype, "real floating"):
            return backend.cast(values)
        if xp.all(xp.isfinite(values)):
            return values
        if undefined_is_zero and "constraints" in self.definition.functions:
            infeasible = xp.any(self.checked("constraints", x) > 0, axis=1)
            values = xp.where(infeasible & ~xp.isfinite(values), xp.zeros_like(values), values)
        if not xp.all(xp.isfinite(values)):
            wrong = backend.get(values).reshape(x.shape[0], -1)
            row = int(np.argmin(np.isfinite(wrong).all(axis=1)))
            what = "NaN" if np.isnan(wrong[row]).any() else "inf (state limits as constraints)"
            solution = np.array2string(backend.get(x)[row], threshold=30, max_line_width=1000)
            raise InputError(f"{role} returned {what} for the solution {solution}")
        return values
