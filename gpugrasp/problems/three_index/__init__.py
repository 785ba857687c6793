"""Axial three-index assignment."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.problems.entry import Entry

TRIPLES = KernelType.of_routines(
    "Triples",
    GreedyTriples=f"{__name__}.routines",
    TripleInsertion=f"{__name__}.routines",
    GuideTriples=f"{__name__}.routines",
    TripleAuction=f"{__name__}.auction",
)

ENTRIES = (
    Entry(name="three-index", benchmark_size=50, kernel_types=(TRIPLES,), either_sense=True),
)
