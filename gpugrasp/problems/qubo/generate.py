"""Random QUBOs."""

from collections.abc import Iterator

import numpy as np

from gpugrasp.data.random_instances import (
    Generator,
    Parts,
    Random,
    pair_count,
    random_pairs,
    sample_table,
)
from gpugrasp.problems.quadratic import SAMPLE_WEIGHTS
from gpugrasp.problems.qubo.problem import QUBO


def _qubo(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    pairs = random_pairs(random, n, pair_count(n, m, density, 25 * n))
    entries = np.concatenate([np.tile(np.arange(n), (2, 1)).T, pairs])
    values = random.integers(-100, 101, len(entries))
    return [f"p qubo 0 {n} {n} {len(pairs)}", np.column_stack([entries, values])]


GENERATORS = {"qubo": Generator(_qubo, "qbsolv")}


def samples() -> Iterator[QUBO]:
    table = sample_table(0)
    for name, top in SAMPLE_WEIGHTS:
        yield QUBO(table(top, 13, 13, low=-top), name=f"dense QUBO, {name}")
