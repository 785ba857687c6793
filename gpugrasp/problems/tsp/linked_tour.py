"""The tour that edge assembly changes: the two neighbours of each city, with an undo log.

Edges are removed and added one by one, so the links may form subtours, or have gaps, for a while.
`x` and `position` keep the last whole tour. In a symmetric instance, a change may leave a city's
two neighbours on either side.
"""

from gpugrasp.compiler.containers import Int32Array, UndoLog
from gpugrasp.compiler.language import given, part, scratch
from gpugrasp.problems.tsp.cities import IN, NONE, OUT, Cities


class LinkedTour(Cities):
    position: Int32Array = scratch("n")
    links: Int32Array = scratch("n", 2)  # The axes are the city and its side.
    gain: int = 0  # The changes in the log have shortened the tour by so much.
    longest_cycle: int = given()  # An AB-cycle that is tried removes at most this many edges.
    # Each of those costs at most three removals and three additions, which change two links each.
    log: UndoLog = part(capacity="12 * longest_cycle")

    def load(self) -> None:
        """Makes the links and the positions those of `x`."""
        previous = self.x[self.n - 1]
        for at, city in enumerate(self.x):
            self.position[city] = at
            self.links[city, IN], self.links[previous, OUT] = previous, city
            previous = city

    def commit(self) -> None:
        """Writes the links, which must form one tour, to `x`."""
        previous, city = self.links[self.x[0], IN], self.x[0]
        for at in range(self.n):
            self.x[at] = city
            previous, city = city, self.next_city(previous, city)
        self.load()
        self.log.clear()
        self.gain = 0

    def roll_back(self) -> None:
        while len(self.log) > 0:
            link, old = self.log.pop()
            self.links[link >> 1, link & 1] = old
        self.gain = 0

    def next_city(self, previous: int, city: int) -> int:
        ahead = self.links[city, OUT]
        return self.links[city, IN] if ahead == previous and not self.directed else ahead

    def has_edge(self, a: int, b: int) -> bool:
        return self.links[a, OUT] == b or (not self.directed and self.links[a, IN] == b)

    def remove_edge(self, a: int, b: int) -> None:
        self._replace(a, OUT, b, NONE)
        self._replace(b, IN, a, NONE)
        self.gain += self.distance(a, b)

    def add_edge(self, a: int, b: int) -> None:
        self._replace(a, OUT, NONE, b)
        self._replace(b, IN, NONE, a)
        self.gain -= self.distance(a, b)

    def _replace(self, city: int, side: int, old: int, new: int) -> None:
        side = side if self.links[city, side] == old else 1 - side
        self.log.record(2 * city + side, old)
        self.links[city, side] = new
