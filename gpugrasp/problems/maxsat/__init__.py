"""Weighted partial MAX-SAT."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler.cache import routines_in
from gpugrasp.problems.entry import Entry

MAX_SAT_64 = KernelType(
    "MaxSat64",
    "problems/maxsat/formulation.h",
    ("SampleGreedy", "Sweeps", "Tabu", "Weighting", "Path"),
    routines=routines_in(
        __name__, "propagation.UnitPropagation", "dynamic_weighting.DynamicWeighting"
    ),
)

ENTRIES = (Entry(name="maxsat", benchmark_size=2000, kernel_types=(MAX_SAT_64,)),)
