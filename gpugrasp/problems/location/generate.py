"""Generates random instances of p-median and facility location."""

from collections.abc import Iterator

import numpy as np

from gpugrasp.core.problem import Problem
from gpugrasp.data.random_instances import (
    SAMPLE_WIDTHS,
    Generator,
    Parts,
    Random,
    random_distances,
    sample_table,
)
from gpugrasp.problems.location.problem import FacilityLocation, PMedian


def _points(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    points = np.column_stack([np.arange(1, n + 1), random.integers(0, 100_000, (n, 2))])
    return [
        "TYPE : TSP",
        f"DIMENSION : {n}",
        f"MEDIANS : {size}",
        "EDGE_WEIGHT_TYPE : EUC_2D",
        "NODE_COORD_SECTION",
        points,
        "EOF",
    ]


def _facility(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    sites = m or n
    costs = random_distances(random, n, sites)
    opening = random.integers(500, 1500, sites)
    return [
        f"{sites} {n}",
        np.column_stack([np.zeros(sites, int), opening]),
        np.column_stack([np.ones(n, int), costs]),
    ]


GENERATORS = {
    "pmedian": Generator(_points, "tsplib"),
    "facility": Generator(_facility, "orlib-cap"),
}


def samples() -> Iterator[Problem]:
    table = sample_table(0)
    for name, top in SAMPLE_WIDTHS:
        costs = table(top, 45, 11)
        yield PMedian(costs, 4, must_open=[2], name=f"p-median, {name}")
        yield FacilityLocation(costs, table(2 * top, 11), name=f"facility, {name}")
    without_table = PMedian.from_points(
        table(80, 45, 2), 4, metric="great-circle", name="p-median, points"
    )
    without_table._skip_table = True
    yield without_table
