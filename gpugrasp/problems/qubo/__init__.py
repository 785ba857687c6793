"""Quadratic unconstrained binary optimisation."""

from gpugrasp.problems.entry import Entry
from gpugrasp.problems.quadratic import MODELS

ENTRIES = (Entry(name="qubo", models=tuple(MODELS.values()), either_sense=True),)
