"""Generates cities that lie at random in a square."""

from collections.abc import Iterator

import numpy as np

from gpugrasp.data.random_instances import Generator, Parts, Random, check_size, sample_table
from gpugrasp.problems.tsp.problem import TSP


def _cities(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    check_size(3 * n)
    table = np.column_stack([np.arange(1, n + 1), random.integers(0, 10**6, (n, 2))])
    header = ["TYPE : TSP", f"DIMENSION : {n}", "EDGE_WEIGHT_TYPE : EUC_2D", "NODE_COORD_SECTION"]
    return [*header, table, "EOF"]


GENERATORS = {"tsp": Generator(_cities, "tsplib")}


def samples() -> Iterator[TSP]:
    table = sample_table(0)
    yield TSP(table(50, 13, 13), forbidden=[(1, 2)], name="TSP, directed")
    yield TSP.from_points(table(1000, 21, 2), start=3, path=True, name="TSP, a path")
