"""Scores an answer by the user's compiled functions, run as Python on the user's own objects.

Compiled code reads every list, table and array as a plain array of 64-bit numbers. The search
follows that reading, but what a result reports must be what the user's own call would give.
"""

import math
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.compiler.functions import snapshot
from gpugrasp.compiler.values import FLOAT
from gpugrasp.errors import InputError, warn
from gpugrasp.modelling.program import UserProgram

_ROUNDING = 1e-4  # Two readings may differ by this fraction, as one may use 32-bit floats.


class FinalScorer:
    def __init__(self, program: UserProgram, data: Mapping[str, Any]) -> None:
        self._program = program
        self._data = {name: snapshot(value) for name, value in data.items()}
        self._calls = 0  # The two readings are compared whenever this is a power of two.
        self._warned = False

    def __call__(self, role: str, x: Ints) -> int | float:
        """Returns the objective or the total violation."""
        value = self._as_written(role, x)
        if value is None:
            value = self._program.python(role, x)
        elif self._calls.bit_count() <= 1 and not self._warned and not self._agree(role, x, value):
            self._warned = True
            warn(
                f"as Python, {self._program.functions[role].name} gives {value}, which its "
                "compiled form does not, so the search may be misled; make its arrays int64 or "
                "float64, and keep its integers within 64 bits"
            )
        self._calls += role == "objective"
        is_real = self._program.returns[role] == FLOAT or isinstance(value, float | np.floating)
        return float(value) if is_real else int(value)

    def check_tables(self, samples: Ints) -> None:
        """Refuses a frame or a Series that Python reads by its labels, and arrays by position."""
        tables = [name for name, value in self._data.items() if hasattr(value, "to_numpy")]
        for role, function in self._program.functions.items():
            used = [name for name in tables if name in function.parameters]
            for x in samples if used and role in ("objective", "constraints") else ():
                value = self._as_written(role, x)
                if value is not None and not self._agree(role, x, value):
                    raise InputError(
                        f"as Python, {function.name} reads {used[0]} by its labels or its columns, "
                        "but compiled code reads an array by position, row first; pass "
                        f"{used[0]}.to_numpy(), in the order that the function expects"
                    )

    def _as_written(self, role: str, x: Ints) -> Any:
        """Returns None if the function fails, or runs only on arrays, as `table[i, j]` does."""
        function = self._program.functions[role]
        named = {name: self._data[name] for name in function.parameters[1:] if name in self._data}
        try:
            with np.errstate(divide="raise", invalid="raise", over="ignore"):
                value = function.as_written(x.copy(), **named)
            value = value.item() if hasattr(value, "item") else value
            return value if isinstance(value, Real) and math.isfinite(value) else None
        except Exception:  # The caller then runs the Python twin, which reports any real error.
            return None

    def _agree(self, role: str, x: Ints, value: float) -> bool:
        try:
            compiled = self._program.python(role, x)
        except InputError:
            return False
        if isinstance(value, Integral) and isinstance(compiled, Integral):
            return compiled == value
        return math.isclose(compiled, value, rel_tol=_ROUNDING, abs_tol=1e-9)
