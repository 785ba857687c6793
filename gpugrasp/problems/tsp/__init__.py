"""The travelling salesman problem, symmetric or not."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

TOUR = KernelModel.of_routines(
    "Tour",
    GreedyEdges=f"{__name__}.construction",
    LinKernighan=f"{__name__}.search",
    EdgeAssembly=f"{__name__}.assembly",
)

ENTRIES = (Entry(name="tsp", benchmark_size=1000, models=(TOUR,)),)
