"""Checks the arguments of `IntegerProgram`, and converts them to arrays of floats."""

from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data.matrices import as_array, numbers
from gpugrasp.data.source import Source
from gpugrasp.errors import InputError
from gpugrasp.lazy import is_sparse, scipy

_HUGE = 1e20  # Solvers write a bound of this size where there is none.


def exact_floats(values: Host, name: str) -> Host:
    if (
        values.dtype.kind != "f"
        and values.size
        and max(-int(values.min()), int(values.max())) > 2**53
    ):
        raise InputError(f"{name} has whole numbers past 2^53, which would be rounded")
    if np.abs(values).max(initial=0) >= 1e100:
        raise InputError(f"{name} has numbers so large that sums would overflow")
    return values.astype(np.float64)


def sparse(data: Any, name: str, columns: int) -> Any:
    if not is_sparse(data):
        data = numbers(np.atleast_2d(as_array(data, name)), name, 2)
    matrix = scipy.sparse.csr_array(data, copy=True)
    if matrix.ndim != 2 or matrix.shape[1] != columns:
        raise InputError(f"{name} must have {columns} columns, but has shape {matrix.shape}")
    if not np.isfinite(matrix.data).all():
        row = np.searchsorted(matrix.indptr, np.argmin(np.isfinite(matrix.data)), "right") - 1
        raise InputError(f"row {row} of {name} has a number that is not finite")
    matrix.data = exact_floats(matrix.data, name)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _limits(low: Any, high: Any, count: int, name: str) -> tuple[Host, Host]:
    try:
        given = (-np.inf if low is None else low, np.inf if high is None else high)
        sides = np.array([np.broadcast_to(np.asarray(side, float), count) for side in given])
    except (TypeError, ValueError):
        raise InputError(f"{name} must be single numbers, or have {count} entries") from None
    if np.isnan(sides).any():
        raise InputError(f"entry {np.argwhere(np.isnan(sides))[0, 1]} of {name} is nan; write inf")
    sides = np.where(np.abs(sides) >= _HUGE, np.copysign(np.inf, sides), sides)
    return sides[0], sides[1]


def variable_bounds(bounds: Any, n: int) -> tuple[Host, Host]:
    """As for SciPy's `milp`, variables are not negative by default."""
    if bounds is None:
        return np.zeros(n), np.full(n, np.inf)
    if hasattr(bounds, "lb"):
        return _limits(bounds.lb, bounds.ub, n, "the bounds")
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise InputError("bounds must be SciPy's Bounds, or the pair (lower, upper)")
    if n == 2 and all(isinstance(side, tuple) for side in bounds):
        raise InputError("bounds could be a pair for each variable or for each side; use Bounds")
    return _limits(bounds[0], bounds[1], n, "the bounds")


def linear_constraints(constraints: Any, n: int) -> tuple[Any, Host, Host]:
    def is_constraint(each: Any) -> bool:
        plain = isinstance(each, tuple) and len(each) == 3 and not hasattr(each[0], "lb")
        return hasattr(each, "lb") or (plain and not isinstance(each[2], tuple))

    listed = (
        [] if constraints is None else [constraints] if is_constraint(constraints) else constraints
    )
    if not isinstance(listed, list | tuple) or not all(map(is_constraint, listed)):
        raise InputError(
            "constraints must be SciPy's LinearConstraint, (A, lower, upper), or a list"
        )
    parts = [(scipy.sparse.csr_array((0, n)), np.zeros(0), np.zeros(0))]
    for at, each in enumerate(listed):
        name = f"constraints[{at}]"
        if hasattr(each, "lb") and not hasattr(each, "A"):
            raise InputError(f"{name} is not linear")
        a, low, high = (each.A, each.lb, each.ub) if hasattr(each, "lb") else each
        a = sparse(a, name, n)
        for side in map(np.ravel, (low, high)):
            whole = side[np.abs(side) < 2**62] if side.dtype.kind in "iu" else np.zeros(0, int)
            if (whole.astype(np.float64).astype(np.int64) != whole).any():
                raise InputError(f"a bound of {name} is past 2^53, and would be rounded")
        parts.append((a, *_limits(low, high, a.shape[0], f"the bounds of {name}")))
    matrices, least, most = zip(*parts, strict=True)
    return scipy.sparse.vstack(matrices, "csr"), np.concatenate(least), np.concatenate(most)


def chosen_sense(source: Source, stated: bool | None, asked: bool | None) -> bool:
    """Returns whether to maximise, if a file may state one sense and the user ask for another."""
    if None not in (stated, asked) and stated != asked:
        source.warn(f"it is {'maximised' if asked else 'minimised'} as asked, and not as it states")
    return bool(stated if asked is None else asked)
