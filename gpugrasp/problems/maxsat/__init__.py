"""Weighted partial MAX-SAT."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler.cache import routines_in
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Sweeps", "Tabu", "Weighting", "Path")
_ROUTINES = routines_in(__name__, "routines.Propagation", "routines.Dynamic")
MAX_SAT_64 = KernelType("MaxSat64", "problems/maxsat/formulation.h", _DEFAULTS, routines=_ROUTINES)

ENTRIES = (Entry(name="maxsat", benchmark_size=2000, kernel_types=(MAX_SAT_64,)),)
