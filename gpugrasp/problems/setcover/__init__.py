"""Set cover."""

from gpugrasp.problems.entry import Entry, KernelType, routines_in

SET_COVER_64 = KernelType(
    "SetCover64",
    "problems/setcover/weighted.h",
    ("SampleGreedy", "Weighting", "Path"),
    routines=routines_in(__name__, "diving.LagrangianDiving"),
)

ENTRIES = (Entry(name="setcover", benchmark_size=2000, kernel_types=(SET_COVER_64,)),)
