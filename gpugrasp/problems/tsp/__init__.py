"""The travelling salesman problem, symmetric or not."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler.cache import routines_in
from gpugrasp.problems.entry import Entry

TOUR = KernelType.of_routines(
    "Tour",
    routines_in(
        __name__, "construction.GreedyEdges", "search.LinKernighan", "assembly.EdgeAssembly"
    ),
)

ENTRIES = (Entry(name="tsp", benchmark_size=1000, kernel_types=(TOUR,)),)
