"""Random covers."""

from collections.abc import Iterator

import numpy as np

from gpugrasp.data.random_instances import Generator, Parts, Random, check_size, sample_table
from gpugrasp.problems.setcover.problem import SetCover


def _setcover(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    m = m or max(n // 5, 1)
    length = min(n, max(2, round((density or 0.02) * n)))
    check_size(m * length)
    rows = [np.sort(random.choice(n, length, replace=False)) + 1 for _ in range(m)]
    return [
        f"{m} {n}",
        random.integers(1, 101, (1, n)),
        np.column_stack([np.full(m, length), rows]),
    ]


GENERATORS = {"setcover": Generator(_setcover, "orlib-scp")}


def samples() -> Iterator[SetCover]:
    table = sample_table(0)
    cover = (table(100, 37, 19) < 15) | (np.arange(37)[:, None] % 19 == np.arange(19))
    yield SetCover(cover, table(9, 19, low=1), name="set cover")
