"""Constructs a Steiner tree by the shortest-path heuristic of Takahashi and Matsuyama (1980).

It starts from a random terminal, and the lengths are perturbed, as in section 3.8 of the chapter.
The selected vertices are connected after every step. builder.py has the heuristic itself.
"""

from gpugrasp.compiler.language import given
from gpugrasp.problems.steiner.builder import TreeRoutine

_MOST_NOISE = 96  # An edge is lengthened by at most this many 256ths.
_SCANS_PER_STEP = 256


class ShortestPaths(TreeRoutine):
    dispensable: bool = given()  # If so, a tree that the clock cuts short is given up.

    def start(self) -> None:
        first = terminals = 0
        for v in range(self.n):
            if self.is_terminal(v):  # Reservoir sampling gives each the same chance.
                terminals += 1
                first = v if self.random.below(terminals) == 0 else first
        self.builder.selected[first] = 1
        self.builder.begin_connecting(noise=self.random.below(_MOST_NOISE))

    def step(self, t: int) -> bool:
        self.builder.connect(_SCANS_PER_STEP)
        return len(self.heap) > 0

    def finish(self) -> None:
        if not self.dispensable or len(self.heap) == 0:
            self.builder.connect()
            self.builder.build()
            self.store_solution()
