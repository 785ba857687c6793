"""Splits the edges in which two tours differ into AB-cycles, as Nagata and Kobayashi (1997) do.

A is the trajectory's tour, and B is its guide. An AB-cycle takes edges from A and from B in turn,
and in a directed instance it follows those of B backwards. Each edge that only one of the tours has
ends up in exactly one cycle. The tours must have at least 3 cities.
"""

from gpugrasp.compiler.containers import Int32Array, IntList
from gpugrasp.compiler.language import Random, part, row, scratch, shared
from gpugrasp.problems.tsp.cities import IN, NONE, OUT, Cities
from gpugrasp.problems.tsp.linked_tour import LinkedTour

_A, _B = range(2)  # A walk takes an edge of A at its even steps, and one of B at its odd steps.


class ABCycles(Cities):
    random: Random = shared()
    tour: LinkedTour = shared()
    guide: Int32Array = row("n")

    # These lead along the edges that are in no cycle yet. The axes are city, parent and side.
    unused: Int32Array = scratch("n", 2, 2)
    walk: Int32Array = scratch("2 * n + 1")  # It has the city at each step.
    # The walk left a city along this parent's edge at this step plus 1, or else it is 0.
    visits: Int32Array = scratch("n", 2)
    cities: IntList = part(capacity="2 * n")  # Each cycle here begins with an edge of A.
    offsets: Int32Array = scratch("n + 1")  # Cycle c begins at cities[offsets[c]].
    count: int = 0

    def size(self, cycle: int) -> int:
        """Returns how many edges the cycle has from each parent."""
        return (self.offsets[cycle + 1] - self.offsets[cycle]) >> 1

    def edge_pair(self, cycle: int, k: int) -> tuple[int, int, int]:
        """Returns a, b and c, where (a, b) is the cycle's edge k from A, and (c, b) is from B."""
        at = self.offsets[cycle] + 2 * k
        after = at + 2 if at + 2 < self.offsets[cycle + 1] else self.offsets[cycle]
        return self.cities[at], self.cities[at + 1], self.cities[after]

    def find_all(self) -> None:
        for city in range(self.n):
            self.unused[city, _A, IN] = NONE if self.directed else self.tour.links[city, IN]
            self.unused[city, _A, OUT] = self.tour.links[city, OUT]
            self.unused[city, _B, IN] = self.unused[city, _B, OUT] = NONE
        previous = self.guide[self.n - 1]
        for city in self.guide:
            if self.tour.has_edge(previous, city):
                self._use(previous, city, _A)
            else:
                self.unused[city, _B, IN] = previous
                self.unused[previous, _B, OUT] = NONE if self.directed else city
            previous = city
        for city in range(self.n):
            while max(self.unused[city, _A, IN], self.unused[city, _A, OUT]) != NONE:
                self._walk_from(city)

    def _use(self, a: int, b: int, parent: int) -> None:
        self.unused[a, parent, IN if self.unused[a, parent, IN] == b else OUT] = NONE
        if not self.directed:
            self.unused[b, parent, IN if self.unused[b, parent, IN] == a else OUT] = NONE

    def _walk_from(self, city: int) -> None:
        """Walks at random, and cuts off each cycle as it closes, until none of the walk is left."""
        step = 0
        while True:
            parent = step & 1
            self.walk[step] = city
            earlier = self.visits[city, parent] - 1
            if earlier >= 0:
                self._cut_off(earlier + parent, step + parent)
                if earlier == 0:
                    return
                step = earlier
            self.visits[city, parent] = step + 1
            side = self.random.below(2)
            side = side if self.unused[city, parent, side] != NONE else 1 - side
            city = self.unused[city, parent, side]
            self._use(self.walk[step], city, parent)
            step += 1

    def _cut_off(self, first: int, end: int) -> None:
        for step in range(first, end):
            self.cities.append(self.walk[step])
            self.visits[self.walk[step], step & 1] = 0
        self.count += 1
        self.offsets[self.count] = len(self.cities)
