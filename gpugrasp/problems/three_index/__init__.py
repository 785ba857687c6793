"""Axial three-index assignment."""

from gpugrasp.backends.native.catalog import KernelType
from gpugrasp.compiler.cache import routines_in
from gpugrasp.problems.entry import Entry

TRIPLES = KernelType.of_routines(
    "Triples",
    routines_in(
        __name__,
        "routines.GreedyTriples",
        "routines.TripleInsertion",
        "routines.GuideTriples",
        "auction.TripleAuction",
    ),
)

ENTRIES = (
    Entry(name="three-index", benchmark_size=50, kernel_types=(TRIPLES,), either_sense=True),
)
