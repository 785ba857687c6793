"""Weighted partial MAX-SAT."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Sweeps", "Tabu", "Weighting", "Path")
_ROUTINES = tuple((name, f"{__name__}.routines") for name in ("Propagation", "Dynamic"))
MAX_SAT_64 = KernelModel("MaxSat64", "problems/maxsat.h", _DEFAULTS, routines=_ROUTINES)

ENTRIES = (Entry(name="maxsat", benchmark_size=2000, models=(MAX_SAT_64,)),)
