"""The double-bridge kick of Martin, Otto and Felten (1991), on three short adjacent segments.

    A B C D    becomes    A D C B

No segment is reversed, so it suits directed tours too. B, C and D are short, so that a local search
repairs the kick in a time that does not grow with the tour. The tour must have at least 4 cities.
"""

from gpugrasp.compiler.containers import Int32Array
from gpugrasp.compiler.language import Random, scratch, shared
from gpugrasp.problems.tsp.array_tour import Move

_LONGEST_SEGMENT = 40


class DoubleBridge(Move):
    random: Random = shared()
    sizes: Int32Array = scratch(3)  # B, C and D have this many cities.

    def apply(self) -> None:
        first = self.random.below(self.n)
        for k in range(3):
            self.sizes[k] = 1 + self.random.below(min(_LONGEST_SEGMENT, (self.n - 1) // 3))
        for k in range(4):
            cut = self.tour.wrap(first + sum(self.sizes[:k]))
            self.tour.length -= self.length_before(cut)
            self.tour.activate(self.x[self.tour.wrap(cut - 1)], self.x[cut])
        self.tour.reverse(first, sum(self.sizes))
        for size in reversed(self.sizes):
            self.tour.reverse(first, size)
            self.tour.length += self.length_before(first)
            first = self.tour.wrap(first + size)
        self.tour.length += self.length_before(first)
