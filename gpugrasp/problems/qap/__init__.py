"""Quadratic assignment."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Best", "Tabu", "Sweeps", "Path")
_ROUTINES = tuple((name, f"{__name__}.routines") for name in ("Growth", "Regrowth"))
QAP_32 = KernelModel("Qap32", "problems/qap.h", _DEFAULTS, routines=_ROUTINES)
QAP_64 = KernelModel("Qap64", "problems/qap.h", _DEFAULTS, routines=_ROUTINES)

ENTRIES = (Entry(name="qap", benchmark_size=100, models=(QAP_32, QAP_64), either_sense=True),)
