"""The p-median problem, and uncapacitated facility location."""

from gpugrasp.problems.entry import Entry, KernelType

_DEFAULTS = ("SampleGreedy", "Sweeps", "Path")
LOCATION_32 = KernelType("Location32", "problems/location/state.h", _DEFAULTS)
LOCATION_64 = KernelType("Location64", "problems/location/state.h", _DEFAULTS)
LOCATION_POINTS = KernelType("LocationPoints", "problems/location/state.h", _DEFAULTS)
_KERNEL_TYPES = (LOCATION_32, LOCATION_64, LOCATION_POINTS)

ENTRIES = (
    Entry(name="pmedian", benchmark_size=1500, kernel_types=_KERNEL_TYPES, sized=True),
    Entry(name="facility", benchmark_size=500, kernel_types=_KERNEL_TYPES),
)
