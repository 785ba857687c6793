"""Checks on costs and distances that several problems share."""

import contextlib
import math
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data.matrices import as_array, is_masked_array, numbers
from gpugrasp.data.memory import check_memory
from gpugrasp.errors import InputError
from gpugrasp.lazy import is_sparse


def forbidden(data: Any, name: str) -> tuple[Host, Host | None]:
    """Returns a cost matrix with 0 for each forbidden pair, and the mask of those pairs or None.

    A pair is forbidden if its entry is inf, is the largest int64, or is masked.
    """
    if is_masked_array(data):
        values, barred = forbidden(data.filled(0), name)
        masked = np.ma.getmaskarray(data) | (False if barred is None else barred)
        return values, masked if masked.any() else None
    if is_sparse(data):
        raise InputError(
            f"{name} is sparse, and a missing entry could be free or forbidden; give a dense "
            "matrix, with inf for a forbidden pair"
        )
    if isinstance(data, list | tuple):
        with contextlib.suppress(ValueError):  # as_array gives the error message.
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
    """Returns the square matrix, if the data is the condensed vector that SciPy's `pdist` gives."""
    values = data if hasattr(data, "ndim") else as_array(data, name)
    if is_sparse(data) or np.ndim(values) != 1:
        return data
    values = as_array(values, name)
    n = (1 + math.isqrt(1 + 8 * len(values))) // 2
    if n * (n - 1) // 2 != len(values) or n < 2:
        raise InputError(f"{name} must be a matrix, or a vector with an entry for each pair")
    check_memory(n, n, 24, name)
    matrix = np.zeros((n, n), values.dtype)
    matrix[np.triu_indices(n, 1)] = values
    return matrix + matrix.T


def dense(data: Any, name: str) -> Any:
    """Expands a sparse matrix, for problems in which a missing entry can only mean 0."""
    if not hasattr(data, "tocoo"):
        return data
    check_memory(data.shape[0], data.shape[-1], 24, f"entries of {name}")
    return data.toarray()


def not_negative(values: Host, name: str) -> Host:
    if values.size and values.min() < 0:
        at = np.unravel_index(np.argmin(values), values.shape)
        raise InputError(f"{name}{[int(i) for i in at]} is {values[at]}; it must not be negative")
    return values


def zero_diagonal(data: Any, name: str) -> Any:
    """Zeroes the diagonal of a square matrix if it holds NaN or inf. Other data is unchanged."""
    if is_sparse(data) or is_masked_array(data):
        return data
    values = as_array(data, name)
    is_square = values.ndim == 2 and values.shape[0] == values.shape[1]
    if not is_square or np.isfinite(values.diagonal()).all():
        return values
    values = values.copy()
    np.fill_diagonal(values, 0)
    return values
