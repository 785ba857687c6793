"""p-median and uncapacitated facility location."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Sweeps", "Path")
LOCATION_32 = KernelModel("Location32", "problems/location_state.h", _DEFAULTS)
LOCATION_64 = KernelModel("Location64", "problems/location_state.h", _DEFAULTS)
LOCATION_POINTS = KernelModel("LocationPoints", "problems/location_state.h", _DEFAULTS)
_MODELS = (LOCATION_32, LOCATION_64, LOCATION_POINTS)

ENTRIES = (
    Entry(name="pmedian", benchmark_size=1500, models=_MODELS, sized=True),
    Entry(name="facility", benchmark_size=500, models=_MODELS),
)
