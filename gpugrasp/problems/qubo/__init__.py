"""Quadratic unconstrained binary optimisation."""

from gpugrasp.problems.entry import Entry
from gpugrasp.problems.quadratic import KERNEL_TYPES

ENTRIES = (
    Entry(
        name="qubo",
        benchmark_size=5000,
        kernel_types=tuple(KERNEL_TYPES.values()),
        either_sense=True,
    ),
)
