"""The max-sum and max-min diversity problems."""

from gpugrasp.problems.entry import Entry, KernelType

MAX_SUM_32 = KernelType("MaxSum32", "problems/diversity/maxsum.h", ("SemiGreedy", "Tabu", "Path"))
MAX_SUM_64 = KernelType("MaxSum64", "problems/diversity/maxsum.h", ("SemiGreedy", "Tabu", "Path"))
MAX_MIN_32 = KernelType(
    "MaxMin32", "problems/diversity/maxmin.h", ("SemiGreedy", "Weighting", "Path")
)

ENTRIES = (
    Entry(
        name="maxsum-diversity",
        benchmark_size=500,
        kernel_types=(MAX_SUM_32, MAX_SUM_64),
        sized=True,
    ),
    Entry(name="maxmin-diversity", benchmark_size=500, kernel_types=(MAX_MIN_32,), sized=True),
)
