"""Axial three-index assignment."""

from gpugrasp.native.catalog import KernelModel
from gpugrasp.problems.entry import Entry

_ROUTINES = ("GreedyTriples", "TripleInsertion", "GuideTriples")
TRIPLES = KernelModel.of_routines("Triples", **dict.fromkeys(_ROUTINES, f"{__name__}.routines"))

ENTRIES = (Entry(name="three-index", benchmark_size=50, models=(TRIPLES,), either_sense=True),)
