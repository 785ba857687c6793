"""Quadratic assignment."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler.cache import routines_in
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Best", "Tabu", "Sweeps", "Path")
_ROUTINES = routines_in(__name__, "growth.LayoutGrowth", "growth.LayoutRegrowth")
QAP_32 = KernelType("Qap32", "problems/qap/formulation.h", _DEFAULTS, routines=_ROUTINES)
QAP_64 = KernelType("Qap64", "problems/qap/formulation.h", _DEFAULTS, routines=_ROUTINES)

ENTRIES = (Entry(name="qap", benchmark_size=100, kernel_types=(QAP_32, QAP_64), either_sense=True),)
