"""The travelling salesman problem, symmetric or not.

The host prepares an instance. problem.py and matrix.py take the user's data, point_distances.py and
edge_lengths.py turn it into integer lengths, candidates.py picks the edges that are worth trying,
and formulation.py hands all of that to the routines, which read it through cities.py.

There are three routines:

- greedy_edges.py constructs a tour.
- iterated_search.py improves it with the moves in segment_swap.py and lin_kernighan.py, which work
  on array_tour.py. It says how to add a move.
- edge_assembly.py relinks it, with the help of ab_cycles.py, subtours.py and linked_tour.py.
"""

from gpugrasp.problems.entry import Entry, KernelType, routines_in

TOUR = KernelType.of_routines(
    "Tour",
    routines_in(
        __name__,
        "greedy_edges.GreedyEdges",
        "iterated_search.IteratedTourSearch",
        "edge_assembly.EdgeAssembly",
    ),
)

ENTRIES = (Entry(name="tsp", benchmark_size=1000, kernel_types=(TOUR,)),)
