"""The greedy edge construction, which Bentley (1992) calls multiple fragment, made random.

It takes the candidate edges from the shortest up, but its first pass skips a random few. Each step
then joins each loose end to its nearest, unless that one has a nearer. The chosen edges always form
disjoint paths, and a city on its own counts as a path.

An edge joins two ports. A port is one side of a city, and has the number 2 * city + side. In a
directed tour, an edge must lead from an OUT port to an IN port.
"""

from gpugrasp.compiler.containers import Int32Array, Int64Array, IntList
from gpugrasp.compiler.language import given, part, scratch, table
from gpugrasp.problems.tsp.cities import IN, MATRIX, NONE, OUT, TourRoutine

_SKIP_ONE_IN = 6
_WINDOW = 48  # In spatial order, a loose end is compared with this many others on each side.


class GreedyEdges(TourRoutine):
    edge_count: int = given()
    edges: Int32Array = table("edge_count", 2)  # Each candidate is here once, the shortest first.

    neighbour: Int32Array = scratch("2 * n")  # Each port leads to this city, or to NONE.
    far_end: Int32Array = scratch("n")  # For a city that ends a path, this is the other end.
    loose: IntList = part(capacity="2 * n")  # These ports were free when the step began.
    nearest: Int32Array = scratch("2 * n")  # Each loose port would best be joined to this one.
    nearest_length: Int64Array = scratch("2 * n")
    joined: int = 0

    def port(self, city: int, side: int) -> int:
        """Returns that side's port. If that is taken, a symmetric tour uses the other side's."""
        wanted = 2 * city + side
        return wanted if self.directed or self.neighbour[wanted] == NONE else wanted ^ 1

    def join(self, one: int, other: int) -> None:
        """Joins two cities' ports, unless one is taken or the edge would close a cycle."""
        a, b = one >> 1, other >> 1
        if self.neighbour[one] == NONE and self.neighbour[other] == NONE and self.far_end[a] != b:
            self.neighbour[one], self.neighbour[other] = b, a
            first, last = self.far_end[a], self.far_end[b]
            self.far_end[first], self.far_end[last] = last, first
            self.joined += 1

    def start(self) -> None:
        for city in range(self.n):
            self.far_end[city] = city
            self.neighbour[2 * city + IN] = self.neighbour[2 * city + OUT] = NONE
        for sweep in range(2):
            for k in range(self.edge_count):
                if sweep > 0 or self.random.below(_SKIP_ONE_IN) > 0:
                    self.join(self.port(self.edges[k, 0], OUT), self.port(self.edges[k, 1], IN))

    def find_nearest(self, at: int, port: int) -> None:
        a = port >> 1
        window = len(self.loose) if self.metric == MATRIX else _WINDOW
        self.nearest[port] = NONE
        for k in range(max(at - window, 0), min(at + window + 1, len(self.loose))):
            other = self.loose[k]
            b = other >> 1
            if b != a and b != self.far_end[a] and (not self.directed or (port & 1) != (other & 1)):
                length = self.distance(a, b) if port & 1 == OUT else self.distance(b, a)
                if self.nearest[port] == NONE or length < self.nearest_length[port]:
                    self.nearest[port], self.nearest_length[port] = other, length

    def step(self, t: int) -> bool:
        self.loose.clear()
        for port, city in enumerate(self.neighbour):
            if city == NONE:
                self.loose.append(port)
        for at, port in enumerate(self.loose):
            self.find_nearest(at, port)
        for port in self.loose:
            other = self.nearest[port]
            if other != NONE and self.nearest_length[port] <= self.nearest_length[other]:
                self.join(port, other)
        return self.joined < self.n - 1

    def finish(self) -> None:
        """Lists the paths one after another. There are several only if time ran out."""
        count = 0
        for first in range(self.n):
            if self.far_end[first] != NONE and self.neighbour[self.port(first, IN)] == NONE:
                self.far_end[self.far_end[first]] = NONE  # The path is not listed from there too.
                previous, city = NONE, first
                while city != NONE:
                    self.x[count] = city
                    count += 1
                    is_reversed = not self.directed and self.neighbour[2 * city + OUT] == previous
                    previous, city = city, self.neighbour[2 * city + (IN if is_reversed else OUT)]
        self.cost = self.tour_length()
