"""Steiner trees, with terminals or with prizes."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

TREE = KernelModel.of_routines(
    "Tree",
    ShortestPaths=f"{__name__}.construction",
    PrimalDual=f"{__name__}.construction",
    KeyPaths=f"{__name__}.search",
    TreeUnion=f"{__name__}.search",
)

ENTRIES = tuple(
    Entry(name=name, benchmark_size=2000, models=(TREE,)) for name in ("steiner", "pcst")
)
