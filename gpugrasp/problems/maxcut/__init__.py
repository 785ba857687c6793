"""Maximum cut."""

from gpugrasp.problems.entry import Entry
from gpugrasp.problems.quadratic import MODELS

ENTRIES = (Entry(name="maxcut", models=tuple(MODELS.values())),)
