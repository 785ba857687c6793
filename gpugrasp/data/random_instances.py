"""The helpers that the generators of random instances share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.errors import InputError

_MOST_NUMBERS = 10**9
Random = np.random.Generator
Parts = list[str | Host]  # A string is one line of a file, and an array has a line for each row.


@dataclass(frozen=True)
class Generator:
    # This takes the random generator, and then n, m, the density and the size as in `generate`.
    write: Callable[[Random, int, int | None, float | None, int], Parts]
    format: str  # The text is in this file format.


def sample_table(seed: int) -> Callable[..., Host]:
    """Returns a function that makes random integer arrays, given their upper bound and shape."""
    random = np.random.default_rng(seed)
    return lambda top, *shape, low=0: random.integers(low, top, shape)


# Large numbers make a formulation use its 64-bit type. No sample's size is a multiple of a warp.
SAMPLE_WIDTHS = (("32-bit", 50), ("64-bit", 2**36))


def check_size(numbers: int) -> None:
    if numbers > _MOST_NUMBERS:
        raise InputError(
            f"that instance would hold {numbers} numbers; the limit is {_MOST_NUMBERS}"
        )


def random_pairs(random: Random, n: int, count: int) -> Host:
    """Draws distinct pairs i < j, and returns them as [count, 2]."""
    if count > n * (n - 1) // 2:
        raise InputError(f"{n} items have only {n * (n - 1) // 2} pairs, not {count}")
    check_size(3 * count)
    index = np.sort(random.choice(n * (n - 1) // 2, count, replace=False, shuffle=False))
    starts = np.arange(n) * (np.arange(n) - 1) // 2
    high = np.searchsorted(starts, index, side="right") - 1
    return np.stack([index - starts[high], high], axis=1)


def pair_count(n: int, m: int | None, density: float | None, default: int) -> int:
    pairs = n * (n - 1) // 2
    return (
        m if m is not None else min(default, pairs) if density is None else round(density * pairs)
    )


def random_symmetric(random: Random, n: int, top: int) -> Host:
    check_size(2 * n * n)
    upper = np.triu(random.integers(0, top, (n, n)), 1)
    return np.asarray(upper + upper.T)


def random_distances(random: Random, rows: int, columns: int | None = None) -> Host:
    """Returns the rounded distances between random points of a square."""
    check_size(rows * (columns or rows))
    a = random.integers(0, 1000, (rows, 1, 2))
    b = a if columns is None else random.integers(0, 1000, (columns, 1, 2))
    return np.asarray(np.rint(np.linalg.norm(a - b.swapaxes(0, 1), axis=2)).astype(np.int64))
