"""Generates diversity instances with random distances."""

from collections.abc import Iterator

import numpy as np

from gpugrasp.core.problem import Problem
from gpugrasp.data.random_instances import (
    SAMPLE_WIDTHS,
    Generator,
    Parts,
    Random,
    random_pairs,
    sample_table,
)
from gpugrasp.problems.diversity.problem import MaxMinDiversity, MaxSumDiversity


def _diversity(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    pairs = random_pairs(random, n, n * (n - 1) // 2)
    return [f"{n} {size}", np.column_stack([pairs, random.integers(1, 1001, len(pairs))])]


GENERATORS = dict.fromkeys(
    ("maxsum-diversity", "maxmin-diversity"), Generator(_diversity, "mdplib-maxsum")
)


def samples() -> Iterator[Problem]:
    table = sample_table(0)
    for name, top in SAMPLE_WIDTHS:
        yield MaxSumDiversity(np.triu(table(top, 13, 13)), 4, name=f"max-sum, {name}")
    yield MaxMinDiversity(np.triu(table(20, 13, 13)), 4, name="max-min")
