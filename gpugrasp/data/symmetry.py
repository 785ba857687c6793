"""What a square matrix of distances or weights means by its two triangles."""

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data.matrices import Matrix, blocks, values_of
from gpugrasp.errors import warn

_SAMPLE = 1 << 16  # Entries that show the spread and the precision of a matrix.
_MANY_ZEROS = 0.1  # The share of pairs from which zeros look like missing roads.


def rounding_noise(values: Host) -> float:
    """How far two results of one floating-point calculation may differ.

    It is relative to the spread of the values, so a large common offset hides no real difference.
    The square root allows for the cancellation in distances that come from inner products.
    """
    if values.dtype.kind != "f":
        return 0.0
    sample = values[:: max(1, len(values) // _SAMPLE)]
    sample = sample[sample != 0]
    if not len(sample):
        return 0.0
    with np.errstate(over="ignore"):
        single = bool((sample.astype(np.float32) == sample).all())
    precision = float(np.finfo(np.float32 if single else np.float64).eps)
    low, middle, high = np.quantile(sample, [0.1, 0.5, 0.9], method="nearest")
    spread = min(high - low, 4 * abs(middle))  # A big-M in the upper tenth is no part of it.
    return float(max(precision**0.5 * spread, 8 * np.finfo(np.float64).eps * abs(middle)))


def is_symmetric(matrix: Matrix) -> bool:
    """Whether it equals its transpose, apart from floating-point rounding."""
    noise = rounding_noise(values_of(matrix))
    if not isinstance(matrix, np.ndarray):
        return bool(abs(matrix - matrix.T).max() <= noise)
    if not noise:
        return bool(np.array_equal(matrix, matrix.T))
    return all(np.abs(matrix[b] - matrix[:, b].T).max() <= noise for b in blocks(*matrix.shape))


def as_distances(matrix: Host, name: str, forbidden: Host | None = None) -> Host:
    """Mirrors a triangle, and warns of entries that look like marks for a missing road."""
    _warn_of_negative_marks(matrix, name)
    n = len(matrix)
    if matrix.shape != (n, n) or n < 3 or forbidden is not None or matrix.diagonal().any():
        return matrix
    filled = np.count_nonzero(matrix)
    pairs = n * (n - 1) // 2
    if pairs // 2 < filled <= pairs and not (np.triu(matrix).any() and np.tril(matrix).any()):
        warn(f"{name} is 0 on one side of its diagonal, so the other side is mirrored there")
        return np.asarray(matrix + matrix.T)
    if 2 * pairs - filled >= max(_MANY_ZEROS * 2 * pairs, 1):
        _warn_of_zeros(matrix, name)
    return matrix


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
