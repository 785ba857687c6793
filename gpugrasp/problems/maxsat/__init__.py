"""Weighted partial MAX-SAT."""

from gpugrasp.problems.entry import Entry, KernelType, routines_in

MAX_SAT_64 = KernelType(
    "MaxSat64",
    "problems/maxsat/formulation.h",
    ("SampleGreedy", "Sweeps", "Tabu", "Weighting", "Path"),
    routines=routines_in(
        __name__, "propagation.UnitPropagation", "dynamic_weighting.DynamicWeighting"
    ),
)

ENTRIES = (Entry(name="maxsat", benchmark_size=2000, kernel_types=(MAX_SAT_64,)),)
