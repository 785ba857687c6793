"""Compares the two triangles of a square matrix, and warns of entries that look like
placeholders."""

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data.matrices import Matrix, blocks, largest, values_of
from gpugrasp.errors import warn

_SAMPLE = 1 << 16  # This many entries are enough to show the spread and the precision of a matrix.
_FEW_BITS = 1 / 64
_LAST_BITS = 8 * float(np.finfo(np.float64).eps)  # A few operations leave this relative error.
_TYPICAL = 1 / 64  # Cancellation is rare, so the mean gap is at most this share of the noise.
_MANY_ZEROS = 0.1  # If this share of the pairs are 0, the zeros look like missing roads.


def rounding_noise(values: Host) -> float:
    """Returns how far two results of one floating-point calculation may differ.

    It is relative to the spread of the values, so a large common offset hides no real difference.
    The square root allows for the cancellation in distances that come from inner products.
    """
    if values.dtype.kind != "f":
        return 0.0
    sample = values[:: max(1, len(values) // _SAMPLE)]
    sample = sample[sample != 0]
    if not (sample % _FEW_BITS).any():  # Whole numbers, halves and the like were never rounded.
        return 0.0
    with np.errstate(over="ignore"):
        single = bool((sample.astype(np.float32) == sample).all())
    precision = float(np.finfo(np.float32 if single else np.float64).eps)
    low, middle, high = np.quantile(sample, [0.1, 0.5, 0.9], method="nearest")
    spread = min(high - low, 4 * abs(middle))  # A big-M in the upper tenth is no part of it.
    return float(max(precision**0.5 * spread, _LAST_BITS * abs(middle)))


def is_symmetric(matrix: Matrix) -> bool:
    """Returns whether the matrix equals its transpose, apart from floating-point rounding."""
    noise = rounding_noise(values_of(matrix))
    if isinstance(matrix, np.ndarray):
        if not noise:
            return bool(np.array_equal(matrix, matrix.T))
        parts = (np.abs(matrix[b] - matrix[:, b].T) for b in blocks(*matrix.shape))
    else:
        parts = (abs(each - each.T).data for each in [matrix])
    total = count = 0.0
    for gaps in parts:
        if gaps.max(initial=0) > noise:
            return False
        total, count = total + gaps.sum(), count + np.count_nonzero(gaps)
    return bool(total <= max(_TYPICAL * noise, _LAST_BITS * largest(values_of(matrix))) * count)


def is_triangle(matrix: Host, forbidden: Host | None) -> bool:
    """Returns whether one side of the diagonal is mostly filled, and everything else is 0."""
    n = len(matrix)
    if matrix.shape != (n, n) or n < 3 or matrix.diagonal().any():
        return False
    filled = matrix != 0 if forbidden is None else (matrix != 0) | forbidden
    pairs = n * (n - 1) // 2
    mostly = pairs // 2 < np.count_nonzero(filled) <= pairs
    return bool(mostly and not (np.triu(filled).any() and np.tril(filled).any()))


def warn_of_placeholders(matrix: Host, name: str, forbidden: Host | None) -> None:
    """Warns of entries that look like placeholders for a missing road or a missing triangle."""
    _warn_of_negative_marks(matrix, name)
    n = len(matrix)
    if is_triangle(matrix, forbidden):
        warn(
            f"{name} is 0 on one side of its diagonal, which counts as free; if it is half of a "
            "symmetric matrix, add its transpose"
        )
    elif matrix.shape == (n, n) and n > 2 and forbidden is None and not matrix.diagonal().any():
        pairs = n * (n - 1)
        if pairs - np.count_nonzero(matrix) >= max(_MANY_ZEROS * pairs, 1):
            _warn_of_zeros(matrix, name)


def _warn_of_negative_marks(matrix: Host, name: str) -> None:
    least = matrix.min(initial=0)
    if least < 0 and np.count_nonzero(matrix < 0) == np.count_nonzero(matrix == least):
        place = np.argwhere(matrix == least)[0].tolist()
        warn(
            f"{name}{place} is {least:g}, which counts as a negative distance; if it means that "
            "there is no way, write inf"
        )


def _warn_of_zeros(matrix: Host, name: str) -> None:
    """Two places that are truly no distance apart are equally far from all others."""
    for i in range(min(len(matrix), 20)):
        for j in np.flatnonzero((matrix[i] == 0) & (matrix[:, i] == 0))[:20]:
            if np.abs(matrix[i].astype(float) - matrix[j]).max() > (matrix.dtype.kind != "f"):
                warn(
                    f"{name}[{i}, {j}] is 0, which counts as a free way; if it means that there is "
                    "no way, write inf"
                )
                return
