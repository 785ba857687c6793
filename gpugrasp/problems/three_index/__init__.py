"""Axial three-index assignment."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

TRIPLES = KernelModel.of_routines(
    "Triples",
    GreedyTriples=f"{__name__}.routines",
    TripleInsertion=f"{__name__}.routines",
    GuideTriples=f"{__name__}.routines",
    TripleAuction=f"{__name__}.auction",
)

ENTRIES = (Entry(name="three-index", benchmark_size=50, models=(TRIPLES,), either_sense=True),)
