"""Random graphs."""

from collections.abc import Iterator

import numpy as np

from gpugrasp.data.random_instances import Generator, Parts, Random, pair_count, random_pairs
from gpugrasp.problems.maxcut.problem import MaxCut
from gpugrasp.problems.quadratic import SAMPLE_WEIGHTS


def _maxcut(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    edges = random_pairs(random, n, pair_count(n, m, density, 3 * n)) + 1
    return [f"{n} {len(edges)}", np.column_stack([edges, np.ones(len(edges), int)])]


GENERATORS = {"maxcut": Generator(_maxcut, "rudy")}


def samples() -> Iterator[MaxCut]:
    random = np.random.default_rng(0)
    vertices = np.arange(262)
    ring = np.stack([vertices % 131, (vertices + np.repeat([1, 9], 131)) % 131], axis=1)
    for name, top in (("8-bit", 2), *SAMPLE_WEIGHTS):
        weights = random.integers(top // 2, top, len(ring)) * random.choice([-1, 1], len(ring))
        yield MaxCut.from_edges(ring, weights, name=f"sparse cut, {name}")
