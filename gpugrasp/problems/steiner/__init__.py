"""Steiner trees, with terminals or with prizes."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler.cache import routines_in
from gpugrasp.problems.entry import Entry

TREE = KernelType.of_routines(
    "Tree",
    routines_in(
        __name__,
        "construction.ShortestPaths",
        "construction.PrimalDual",
        "search.KeyPaths",
        "search.TreeUnion",
    ),
)

ENTRIES = tuple(
    Entry(name=name, benchmark_size=2000, kernel_types=(TREE,)) for name in ("steiner", "pcst")
)
