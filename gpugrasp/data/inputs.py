"""Checks on costs and distances that several problems share."""

import contextlib
import math
from typing import Any

import numpy as np
import scipy

from gpugrasp.backends.arrays import Host
from gpugrasp.data.matrices import as_array, numbers
from gpugrasp.data.memory import check_room
from gpugrasp.errors import InputError


def forbidden(data: Any, name: str) -> tuple[Host, Host | None]:
    """A cost matrix with 0 in place of inf and of the largest int64, and a mask of those."""
    if isinstance(data, np.ma.MaskedArray):
        values, barred = forbidden(data.filled(0), name)
        masked = np.ma.getmaskarray(data) | (False if barred is None else barred)
        return values, masked if masked.any() else None
    if scipy.sparse.issparse(data):
        raise InputError(
            f"{name} is sparse, and a missing entry could be free or forbidden; give a dense "
            "matrix, with inf for a forbidden pair"
        )
    if isinstance(data, list | tuple):
        with contextlib.suppress(ValueError):  # as_array words it
            data = np.array(data) if np.array(data).dtype.kind in "iuf" else data
    values = as_array(data, name)
    if values.dtype.kind == "f" and values.size and np.isnan(values.min()):
        place = np.argwhere(np.isnan(values))[0].tolist()
        raise InputError(f"{name}{place} is nan; it must be finite, or inf to forbid the pair")
    if values.dtype.itemsize < 8 and values.dtype.kind != "f":
        return numbers(values, name, 2), None
    mask = (
        values >= 2**63 - 1
        if values.dtype.kind != "f"
        else (values == np.inf) | (values.astype(float, copy=False) == 2.0**63)
    )
    if not mask.any():
        return numbers(values, name, 2), None
    return numbers(np.where(mask, 0, values), name, 2), mask


def uncondensed(data: Any, name: str) -> Any:
    """The square matrix, if this is the vector of pairs that SciPy's `pdist` gives."""
    if (
        scipy.sparse.issparse(data)
        or np.ndim(values := data if hasattr(data, "ndim") else as_array(data, name)) != 1
    ):
        return data
    values = as_array(values, name)
    n = (1 + math.isqrt(1 + 8 * len(values))) // 2
    if n * (n - 1) // 2 != len(values) or n < 2:
        raise InputError(f"{name} must be a matrix, or a vector with an entry for each pair")
    check_room(n, n, 24, name)
    matrix = np.zeros((n, n), values.dtype)
    matrix[np.triu_indices(n, 1)] = values
    return matrix + matrix.T


def dense(data: Any, name: str) -> Any:
    """For a matrix in which a missing entry is plainly 0."""
    if not hasattr(data, "tocoo"):
        return data
    check_room(data.shape[0], data.shape[-1], 24, f"entries of {name}")
    return data.toarray()


def not_negative(values: Host, name: str) -> Host:
    if values.size and values.min() < 0:
        at = np.unravel_index(np.argmin(values), values.shape)
        raise InputError(f"{name}{[int(i) for i in at]} is {values[at]}; it must not be negative")
    return values


def zero_diagonal(data: Any, name: str) -> Any:
    """A square matrix without what its diagonal holds, which may be NaN. Other data is kept."""
    if scipy.sparse.issparse(data) or isinstance(data, np.ma.MaskedArray):
        return data
    values = as_array(data, name)
    is_square = values.ndim == 2 and values.shape[0] == values.shape[1]
    if not is_square or np.isfinite(values.diagonal()).all():
        return values
    values = values.copy()
    np.fill_diagonal(values, 0)
    return values
