"""Quadratic unconstrained binary optimisation."""

from gpugrasp.problems.entry import Entry
from gpugrasp.problems.quadratic import MODELS

ENTRIES = (
    Entry(name="qubo", benchmark_size=5000, models=tuple(MODELS.values()), either_sense=True),
)
