"""Generates random assignment instances that have a feasible solution."""

from collections.abc import Iterator

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.core.problem import Problem
from gpugrasp.data.random_instances import (
    SAMPLE_WIDTHS,
    Generator,
    Parts,
    Random,
    check_size,
    random_distances,
    random_symmetric,
    sample_table,
)
from gpugrasp.problems.assignment.problem import GAP, GQAP


def _capacities(random: Random, usage: Host, share: float) -> Host:
    """Returns a share of each agent's mean load, or more if a planted solution needs it."""
    m, n = usage.shape
    planted = (usage * random.uniform(1, 3, usage.shape)).argmin(axis=0)
    loads = np.bincount(planted, usage[planted, np.arange(n)], m)
    return np.asarray(np.maximum(share * usage.sum(axis=1) / m, loads).astype(np.int64)[None, :])


def _gap(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    m = m or max(2, min(n // 10, 20))
    check_size(2 * m * n)
    usage = random.integers(1, 101, (m, n))
    costs = 111 - usage + random.integers(-10, 11, (m, n))
    return [f"{m} {n}", costs, usage, _capacities(random, usage, 0.8)]


def _gqap(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    m = m or max(2, min(n // 4, 15))
    weights = random.integers(1, 51, (1, n))
    matrices = [
        random_symmetric(random, n, 100),
        random_distances(random, m) // 10,
        random.integers(0, 10_000, (n, m)),
    ]
    return [f"{n} {m} 1", *matrices, weights, _capacities(random, np.tile(weights, (m, 1)), 1.2)]


GENERATORS = {"gap": Generator(_gap, "gap-single"), "gqap": Generator(_gqap, "cordeau-gqap")}


def samples() -> Iterator[Problem]:
    table = sample_table(0)
    for name, top in SAMPLE_WIDTHS:
        usage = table(9, 3, 7, low=1)
        yield GAP(table(top, 3, 7), usage, [11, 12, 13], name=f"GAP, {name}")
        yield GQAP(table(top, 7, 7), table(9, 3, 3), usage[0], [14, 15, 16], name=f"GQAP, {name}")
    fractions = np.random.default_rng(0).random((3, 7)) + 0.5
    yield GAP(table(50, 3, 7), fractions, [2.5, 2.6, 2.7], name="GAP, real amounts")
