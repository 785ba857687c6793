"""Generates uniform costs, after Balas and Saltzman (1991).

Their range grows with n, since otherwise the optimum would be 0.
"""

from collections.abc import Iterator

from gpugrasp.data.random_instances import Generator, Parts, Random, check_size, sample_table
from gpugrasp.problems.three_index.problem import ThreeIndexAssignment


def _uniform(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    check_size(n**3)
    return [str(n), random.integers(0, max(100, n * n), (n * n, n))]


GENERATORS = {"three-index": Generator(_uniform, "ap3")}


def samples() -> Iterator[ThreeIndexAssignment]:
    yield ThreeIndexAssignment(sample_table(0)(50, 7, 7, 7), name="three-index assignment")
