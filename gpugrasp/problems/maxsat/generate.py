"""Random weighted formulas."""

from collections.abc import Iterator

import numpy as np

from gpugrasp.data.random_instances import Generator, Parts, Random, check_size, sample_table
from gpugrasp.problems.maxsat.problem import MaxSAT


def _maxsat(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    m = 5 * n if m is None else m
    check_size(5 * m)
    literals = random.integers(1, n + 1, (m, 3)) * random.choice([-1, 1], (m, 3))
    return [
        f"p wcnf {n} {m}",
        np.column_stack([random.integers(1, 11, m), literals, np.zeros(m, int)]),
    ]


GENERATORS = {"maxsat": Generator(_maxsat, "wcnf")}


def samples() -> Iterator[MaxSAT]:
    table = sample_table(0)
    clauses = table(14, 60, 3, low=1) * (2 * table(2, 60, 3) - 1)
    yield MaxSAT(clauses[:25], table(9, 25, low=1), hard=clauses[25:], name="MAX-SAT")
    yield MaxSAT(clauses[:20], table(9, 20, low=1), name="MAX-SAT, all soft")
