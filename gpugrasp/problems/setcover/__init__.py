"""Set cover."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Weighting", "Path")
SET_COVER_64 = KernelModel(
    "SetCover64",
    "problems/setcover_weighted.h",
    _DEFAULTS,
    routines=(("Fixing", f"{__name__}.routines"),),
)

ENTRIES = (Entry(name="setcover", benchmark_size=2000, models=(SET_COVER_64,)),)
