"""Weighted partial MAX-SAT."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Sweeps", "Weighting", "Path")
MAX_SAT_64 = KernelModel("MaxSat64", "problems/maxsat.h", _DEFAULTS)

ENTRIES = (Entry(name="maxsat", benchmark_size=2000, models=(MAX_SAT_64,)),)
