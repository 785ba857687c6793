"""Steiner trees, with terminals or with prizes."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.problems.entry import Entry

TREE = KernelType.of_routines(
    "Tree",
    ShortestPaths=f"{__name__}.construction",
    PrimalDual=f"{__name__}.construction",
    KeyPaths=f"{__name__}.search",
    TreeUnion=f"{__name__}.search",
)

ENTRIES = tuple(
    Entry(name=name, benchmark_size=2000, kernel_types=(TREE,)) for name in ("steiner", "pcst")
)
