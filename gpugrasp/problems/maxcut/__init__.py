"""Maximum cut."""

from gpugrasp.problems.entry import Entry
from gpugrasp.problems.quadratic import MODELS

ENTRIES = (Entry(name="maxcut", benchmark_size=20000, models=tuple(MODELS.values())),)
