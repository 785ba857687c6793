"""The generalised assignment problem (GAP), and its quadratic form (GQAP)."""

from gpugrasp.problems.entry import Entry, KernelType

_DEFAULTS = ("SampleGreedy", "Weighting", "Path")
ASSIGNMENT_32 = KernelType("Assignment32", "problems/assignment/weighted.h", _DEFAULTS)
ASSIGNMENT_64 = KernelType("Assignment64", "problems/assignment/weighted.h", _DEFAULTS)

ENTRIES = (
    Entry(
        name="gap",
        benchmark_size=200,
        kernel_types=(ASSIGNMENT_32, ASSIGNMENT_64),
        either_sense=True,
    ),
    Entry(name="gqap", benchmark_size=50, kernel_types=(ASSIGNMENT_32, ASSIGNMENT_64)),
)
