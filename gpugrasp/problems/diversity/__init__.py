"""Max-sum and max-min diversity."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

MAX_SUM_32 = KernelModel("MaxSum32", "problems/maxsum.h", ("SemiGreedy", "Tabu", "Path"))
MAX_SUM_64 = KernelModel("MaxSum64", "problems/maxsum.h", ("SemiGreedy", "Tabu", "Path"))
MAX_MIN_32 = KernelModel("MaxMin32", "problems/maxmin.h", ("SemiGreedy", "Weighting", "Path"))

ENTRIES = (
    Entry(name="maxsum-diversity", benchmark_size=500, models=(MAX_SUM_32, MAX_SUM_64), sized=True),
    Entry(name="maxmin-diversity", benchmark_size=500, models=(MAX_MIN_32,), sized=True),
)
