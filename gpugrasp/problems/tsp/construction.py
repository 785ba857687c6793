"""Tours from the shortest edges, of which a random few are passed over."""

from gpugrasp.compiler.language import Int32Array, Int64Array, given, scratch, table
from gpugrasp.problems.tsp.cities import Cities

_PASSED_OVER = 6  # one edge in so many
_WINDOW = 48  # loose ends on each side that are compared, where cities come in spatial order


class GreedyEdges(Cities):
    """City c has the ports 2c and 2c + 1. In a directed tour, those are its way in and out."""

    edges: int = given()
    tails: Int32Array = table()  # of the candidate edges, shortest first
    heads: Int32Array = table()

    linked: Int32Array = scratch("2 * n")  # the city at each port, plus 1
    far_end: Int32Array = scratch("n")  # of the path that a city ends
    loose: Int32Array = scratch("2 * n")
    partner: Int32Array = scratch("2 * n")
    price: Int64Array = scratch("2 * n")
    joined: int = 0

    def free_port(self, city: int, side: int) -> int:
        if self.linked[2 * city + side] == 0:
            return 2 * city + side
        if not self.directed and self.linked[2 * city + 1 - side] == 0:
            return 2 * city + 1 - side
        return -1

    def join(self, one: int, other: int) -> None:
        """Two ports, unless one is taken or that would close a cycle."""
        if min(one, other) < 0 or self.linked[one] or self.linked[other]:
            return
        a = one >> 1
        b = other >> 1
        if self.far_end[a] == b or a == b:
            return
        self.linked[one] = b + 1
        self.linked[other] = a + 1
        first = self.far_end[a]
        last = self.far_end[b]
        self.far_end[first] = last
        self.far_end[last] = first
        self.joined += 1

    def start(self) -> None:
        for city in range(self.n):
            self.far_end[city] = city
        for edge in range(self.edges):
            if self.random.below(_PASSED_OVER):
                self.join(self.free_port(self.tails[edge], 1), self.free_port(self.heads[edge], 0))
        for edge in range(self.edges):
            self.join(self.free_port(self.tails[edge], 1), self.free_port(self.heads[edge], 0))

    def choose_partner(self, at: int, count: int) -> None:
        port = self.loose[at]
        a = port >> 1
        window = _WINDOW if self.rule else count
        self.partner[port] = -1
        for k in range(max(at - window, 0), min(at + window + 1, count)):
            other = self.loose[k]
            b = other >> 1
            if b != a and b != self.far_end[a] and (not self.directed or (port ^ other) & 1):
                length = self.distance(a, b) if port & 1 else self.distance(b, a)
                if self.partner[port] < 0 or length < self.price[port]:
                    self.partner[port] = other
                    self.price[port] = length

    def step(self, t: int) -> bool:
        """Joins the loose ends that are each other's nearest."""
        count = 0
        for port in range(2 * self.n):
            if self.linked[port] == 0:
                self.loose[count] = port
                count += 1
        for at in range(count):
            self.choose_partner(at, count)
        for at in range(count):
            port = self.loose[at]
            if self.partner[port] >= 0 and self.price[port] <= self.price[self.partner[port]]:
                self.join(port, self.partner[port])
        return self.joined < self.n - 1

    def finish(self) -> None:
        """Lists the paths one after another. There are several only if time ran out."""
        count = 0
        for first in range(self.n):
            if self.far_end[first] >= 0 and self.free_port(first, 0) >= 0:
                before = -1
                city = first
                while city >= 0:
                    self.x[count] = city
                    self.far_end[city] = -1
                    count += 1
                    following = self.linked[2 * city + 1] - 1
                    if following == before and not self.directed:
                        following = self.linked[2 * city] - 1
                    before = city
                    city = following
        self.cost = self.length()
