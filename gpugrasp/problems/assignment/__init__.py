"""Generalised assignment, linear and quadratic."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Weighting", "Path")
ASSIGNMENT_32 = KernelModel("Assignment32", "problems/assignment_weighted.h", _DEFAULTS)
ASSIGNMENT_64 = KernelModel("Assignment64", "problems/assignment_weighted.h", _DEFAULTS)

ENTRIES = (
    Entry(name="gap", benchmark_size=200, models=(ASSIGNMENT_32, ASSIGNMENT_64), either_sense=True),
    Entry(name="gqap", benchmark_size=50, models=(ASSIGNMENT_32, ASSIGNMENT_64)),
)
