"""Steiner trees, with terminals or with prizes.

The constructions are in shortest_paths.py and primal_dual.py. The search and the relinking are in
annealing.py, and their moves in moves.py. All of them build on tree.py and builder.py.
"""

from gpugrasp.problems.entry import Entry, KernelType, routines_in

TREE = KernelType.of_routines(
    "Tree",
    routines_in(
        __name__,
        "shortest_paths.ShortestPaths",
        "primal_dual.PrimalDual",
        "annealing.KeyPathAnnealing",
        "annealing.UnionAnnealing",
    ),
)

ENTRIES = tuple(
    Entry(name=name, benchmark_size=2000, kernel_types=(TREE,)) for name in ("steiner", "pcst")
)
