"""Quadratic assignment."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

_DEFAULTS = ("SampleGreedy", "Tabu", "Sweeps", "Path")
QAP_32 = KernelModel("Qap32", "problems/qap.h", _DEFAULTS)
QAP_64 = KernelModel("Qap64", "problems/qap.h", _DEFAULTS)

ENTRIES = (Entry(name="qap", benchmark_size=100, models=(QAP_32, QAP_64), either_sense=True),)
