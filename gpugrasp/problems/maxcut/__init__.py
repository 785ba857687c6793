"""Maximum cut."""

from gpugrasp.problems.entry import Entry
from gpugrasp.problems.quadratic import KERNEL_TYPES

ENTRIES = (Entry(name="maxcut", benchmark_size=20000, kernel_types=tuple(KERNEL_TYPES.values())),)
