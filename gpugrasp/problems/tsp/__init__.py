"""The travelling salesman problem, symmetric or not."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.problems.entry import Entry

TOUR = KernelType.of_routines(
    "Tour",
    GreedyEdges=f"{__name__}.construction",
    LinKernighan=f"{__name__}.search",
    EdgeAssembly=f"{__name__}.assembly",
)

ENTRIES = (Entry(name="tsp", benchmark_size=1000, kernel_types=(TOUR,)),)
