"""p-median and uncapacitated facility location."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Sweeps", "Path")
LOCATION_32 = KernelModel("Location32", "problems/location.h", _DEFAULTS)
LOCATION_64 = KernelModel("Location64", "problems/location.h", _DEFAULTS)

ENTRIES = (
    Entry(name="pmedian", models=(LOCATION_32, LOCATION_64), sized=True),
    Entry(name="facility", models=(LOCATION_32, LOCATION_64)),
)
