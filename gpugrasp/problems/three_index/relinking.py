"""A relinking of our own, which jumps part of the way to the guide and then descends toward it.

It inserts a random share of the guide's triples, and then each other one that does not raise the
cost. The result may be worse than the start, since a search follows.
"""

from gpugrasp.compiler.containers import Int32Array
from gpugrasp.compiler.language import row
from gpugrasp.problems.three_index.triples import ANY_DELTA, J, K, TripleRoutine

_FORCED_ONE_IN = 3


class TripleRelinking(TripleRoutine):
    guide: Int32Array = row(2, "n")

    def start(self) -> None:
        self.load()
        for i in range(self.n):
            if self.random.below(_FORCED_ONE_IN) == 0:
                self.assignment.insert(i, self.guide[J, i], self.guide[K, i], ANY_DELTA)
        for i in range(self.n):
            self.assignment.insert(i, self.guide[J, i], self.guide[K, i], most_delta=0)
        self.save()
