"""The axial three-index assignment problem. It is an example of a problem made of routines.

- problem.py holds the user's costs, and scores a solution.
- formulation.py prices the indices and picks the candidate triples, which the routines are given.
- triples.py has what all the routines share: the assignment, and the move that inserts a triple.
- greedy.py constructs, annealing.py and auction.py search, and relinking.py relinks.
- tuning.py says which routines make up each approach, and with which numbers.

A routine that is listed below gets a kernel.
"""

from gpugrasp.problems.entry import Entry, KernelType, routines_in

TRIPLES = KernelType.of_routines(
    "Triples",
    routines_in(
        __name__,
        "greedy.GreedyTriples",
        "annealing.TripleAnnealing",
        "auction.TripleAuction",
        "relinking.TripleRelinking",
    ),
)

ENTRIES = (
    Entry(name="three-index", benchmark_size=50, kernel_types=(TRIPLES,), either_sense=True),
)
