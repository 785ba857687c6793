"""Checks users' matrices, and holds them in one canonical form whatever form they came in."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Host
from gpugrasp.data.memory import check_declared_size
from gpugrasp.errors import InputError
from gpugrasp.lazy import is_sparse, scipy

Sparse: TypeAlias = "scipy.sparse.csr_array[Any]"
Matrix: TypeAlias = "Host | Sparse"

MAX_VARIABLES = 100_000_000


def values_of(matrix: Matrix) -> Host:
    """Returns the stored entries as a flat array."""
    return matrix.reshape(-1) if isinstance(matrix, np.ndarray) else matrix.data


def with_values(matrix: Matrix, values: Host) -> Matrix:
    if isinstance(matrix, np.ndarray):
        return values.reshape(matrix.shape)
    return scipy.sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def blocks(length: int, width: int = 1) -> Iterator[slice]:
    """Divides a long axis into slices whose temporary arrays fit in the processor's cache."""
    step = max(1, (1 << 16) // max(width, 1))
    return (slice(begin, begin + step) for begin in range(0, length, step))


def largest(values: Host) -> int | float:
    """Returns the largest magnitude as a Python number, which cannot overflow."""
    top: int | float = max(values.max(initial=0).item(), -values.min(initial=0).item())
    return top


def absolute_sum(values: Host) -> float:
    with np.errstate(over="ignore"):
        return sum(float(np.abs(values[b], dtype=np.float64).sum()) for b in blocks(values.size))


def narrowest(bound: int | float) -> str:
    """Returns the narrowest integer type whose maximum is above `bound`."""
    return next(t for t in ("int8", "int16", "int32", "int64") if bound < np.iinfo(t).max)


def position(matrix: Matrix, flat: int) -> str:
    if isinstance(matrix, np.ndarray):
        return str([int(i) for i in np.unravel_index(flat, matrix.shape)])
    row = int(np.searchsorted(matrix.indptr, flat, side="right")) - 1
    return str([row, int(matrix.indices[flat])])


def first_true(mask: Host) -> int | None:
    return int(np.argmax(mask)) if mask.any() else None


def is_masked_array(data: object) -> bool:
    """Looks for a mask first, since NumPy imports `np.ma` only when it is used."""
    return hasattr(data, "mask") and isinstance(data, np.ma.MaskedArray)


def as_array(data: Any, name: str) -> Host:
    """Converts any array of real numbers to NumPy. The result may share memory with `data`."""
    if is_masked_array(data) and np.ma.is_masked(data):
        place = np.argwhere(np.ma.getmaskarray(data))[0].tolist()
        raise InputError(f"{name}{place} is masked; fill in the value that it stands for")
    if hasattr(data, "get") and hasattr(data, "__cuda_array_interface__"):  # It comes from CuPy.
        data = data.get()
    elif hasattr(data, "detach"):  # It comes from PyTorch, which has float types that NumPy lacks.
        tensor = data.detach().cpu()
        tensor = tensor if str(tensor.layout) == "torch.strided" else tensor.to_dense()
        data = (tensor.double() if tensor.is_floating_point() else tensor).numpy()
    try:
        array = np.asarray(data)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} is not a rectangular array of numbers") from error
    if array.dtype == object and array.ndim:
        from decimal import Decimal
        from fractions import Fraction

        array = array.copy()
        for index, value in np.ndenumerate(array):
            if isinstance(value, Decimal | Fraction):
                array[index] = float(value)
            elif not isinstance(value, int | float | np.number | np.bool_):
                raise InputError(f"{name}{list(index)} is {value!r}, not a number")
            if isinstance(value, int) and abs(value) >= LIMIT:
                raise InputError(f"{name}{list(index)} is {value}, which would overflow 64 bits")
        array = np.array(array.tolist())
    if array.dtype.kind not in "biuf":
        raise InputError(
            f"{name} must hold real numbers, not {type(data).__name__} of {array.dtype}"
        )
    return array


def checked(matrix: Matrix, name: str) -> Matrix:
    """Returns a copy, in integers if the values are whole and small enough, or else in float64."""
    values = values_of(matrix)
    if values.dtype.kind == "b":
        values = values.astype(np.int8)
    top = largest(values)
    if not np.isfinite(float(top)):
        at = int(np.argmin(np.isfinite(values)))
        raise InputError(f"{name}{position(matrix, at)} is {values[at]}; it must be finite")
    fits = top * values.size < LIMIT or absolute_sum(values) < LIMIT
    if values.dtype.kind == "f":
        if not fits and absolute_sum(values) > 1e300:
            raise InputError(f"{name} has values up to {top:g}, whose sum would overflow")
        if not fits or any((values[b] != np.rint(values[b])).any() for b in blocks(values.size)):
            return with_values(matrix, values.astype(np.float64))
    elif not fits:
        at = int(np.argmax(np.abs(values.astype(np.float64))))
        raise InputError(
            f"{name}{position(matrix, at)} is {values[at]}, and sums could overflow 64 bits; "
            "keep the sum of magnitudes below 2^58, or give floats"
        )
    # SciPy adds in the type of its operands, so only dense matrices are narrowed.
    return with_values(
        matrix, values.astype(narrowest(top) if isinstance(matrix, np.ndarray) else np.int64)
    )


def numbers(data: object, name: str, ndim: int) -> Host:
    """Returns a checked, dense copy, which must have `ndim` axes."""
    array = as_array(data, name)
    if array.ndim != ndim:
        raise InputError(f"{name} must have {ndim} dimension(s), not shape {array.shape}")
    return np.asarray(checked(array, name))


def from_entries(n: int, rows: Host, columns: Host, values: Host, name: str) -> Sparse:
    """Returns a sparse matrix, in which entries at the same position add up."""
    check_declared_size(n, len(values), "variables")
    if values.dtype.kind != "f" and absolute_sum(values) >= LIMIT:
        at = int(np.argmax(np.abs(values.astype(np.float64))))
        raise InputError(
            f"{name}[{rows[at]}, {columns[at]}] is {values[at]}, and sums could overflow "
            "64 bits; keep the sum of magnitudes below 2^58, or give floats"
        )
    values = values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False)
    index = (rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False))
    return scipy.sparse.csr_array((values, index), shape=(n, n))


def square(data: object, name: str) -> Matrix:
    """Returns a checked copy of a square matrix, in the form that `stored` chooses."""
    source: Any = data if is_sparse(data) else as_array(data, name)
    if source.ndim != 2 or source.shape[0] != source.shape[1] or not source.shape[0]:
        raise InputError(f"{name} must be square and not empty, but has shape {source.shape}")
    n = source.shape[0]
    if n > MAX_VARIABLES:
        raise InputError(f"{name} has {n} rows; the limit is {MAX_VARIABLES}")
    if not isinstance(source, np.ndarray):
        entries = source.tocoo()
        source = from_entries(n, entries.row, entries.col, as_array(entries.data, name), name)
        source.eliminate_zeros()
    return stored(checked(source, name))


def stored(matrix: Matrix) -> Matrix:
    """Returns the same matrix, sparse or dense as its size and density suggest."""
    n = matrix.shape[0]
    # SciPy's overheads would be most of a small solve.
    dense = n <= 128 or np.count_nonzero(values_of(matrix)) > n * max(64, n // 12)
    if not isinstance(matrix, np.ndarray):
        return checked(matrix.toarray(), "matrix") if dense else matrix
    if dense:
        return matrix
    sparse = scipy.sparse.csr_array(matrix)
    return with_values(sparse, widened(sparse.data))


def widened(array: Host) -> Host:
    return array if array.dtype.kind == "f" else array.astype(np.int64)


def plus_transpose(matrix: Matrix) -> Matrix:
    """Returns matrix + matrix.T with a zero diagonal."""
    if not isinstance(matrix, np.ndarray):
        return without_diagonal(scipy.sparse.csr_array(matrix + matrix.T))
    dtype = matrix.dtype if matrix.dtype.kind == "f" else narrowest(2 * largest(matrix))
    result = matrix.astype(dtype)
    tiles = list(blocks(len(matrix), 256))
    for rows in tiles:
        for columns in tiles:
            result[rows, columns] += matrix[columns, rows].T
    return without_diagonal(result)


def doubled(matrix: Matrix) -> Matrix:
    """Doubles a matrix of integers, and drops the sparse entries that were rounded to zero."""
    if isinstance(matrix, np.ndarray):
        return np.multiply(matrix, 2, dtype=narrowest(2 * largest(matrix)))
    twice = 2 * matrix
    twice.eliminate_zeros()
    return twice


def submatrix(matrix: Sparse, chosen: Host) -> Sparse:
    """Returns matrix[chosen][:, chosen] for distinct indices, several times faster than SciPy."""
    renumbered = np.full(matrix.shape[0], -1, matrix.indices.dtype)
    renumbered[chosen] = np.arange(len(chosen))
    rows = matrix[chosen]
    values = rows.data
    columns = renumbered.take(rows.indices)
    offsets = rows.indptr
    if len(chosen) < len(renumbered):
        kept = columns >= 0
        offsets = offsets - np.searchsorted(np.flatnonzero(~kept), offsets).astype(offsets.dtype)
        values = values[kept]
        columns = columns[kept]
    return scipy.sparse.csr_array((values, columns, offsets), shape=(len(chosen),) * 2)


def asymmetric(matrix: Any) -> tuple[Host, Host]:
    """Returns the rows and columns of the entries that differ from their mirror images."""
    rows, columns = (matrix != matrix.T).nonzero()
    return rows, columns


def without_diagonal(matrix: Matrix) -> Matrix:
    """Zeroes the diagonal in place."""
    if isinstance(matrix, np.ndarray):
        np.fill_diagonal(matrix, 0)
    elif matrix.diagonal().any():
        rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
        matrix.data[rows == matrix.indices] = 0
        matrix.eliminate_zeros()
    return matrix


def row_sums(matrix: Matrix, absolute: bool = False) -> Host:
    dtype = np.float64 if matrix.dtype.kind == "f" else np.int64
    if not isinstance(matrix, np.ndarray):
        sums = np.zeros(matrix.shape[0], dtype)
        filled = np.flatnonzero(np.diff(matrix.indptr))
        values = np.abs(matrix.data) if absolute else matrix.data
        sums[filled] = np.add.reduceat(values, matrix.indptr[filled], dtype=dtype)
        return sums
    parts = (np.abs(matrix[b]) if absolute else matrix[b] for b in blocks(*matrix.shape))
    return np.concatenate([part.sum(axis=1, dtype=dtype) for part in parts])


def sum_between(matrix: Matrix, rows: Host, columns: Host) -> int | float:
    """Returns the sum of the entries in the rows and columns that two masks select."""
    dtype = np.float64 if matrix.dtype.kind == "f" else np.int64
    if isinstance(matrix, np.ndarray) and matrix.size > 1 << 16:
        sums = np.zeros(matrix.shape[1], dtype)
        for block in blocks(*matrix.shape):
            sums += matrix[block][rows[block]].sum(axis=0, dtype=dtype)
    elif isinstance(matrix, np.ndarray):
        sums = matrix[rows].sum(axis=0, dtype=dtype)
    else:
        sums = np.asarray(rows.astype(dtype) @ matrix)
    total: int | float = sums[columns].sum().item()
    return total
