"""Relinking by edges, after Nagata and Kobayashi's edge assembly crossover.

The edges in which two tours differ split into cycles that alternate between them. Taking one cycle
from the guide leaves subtours, which the cheapest exchanges of two edges then join.
"""

from gpugrasp.compiler.language import Int32Array, given, row, scratch
from gpugrasp.problems.tsp.cities import Cities

_LONGEST = 1000  # edges of a cycle that is tried
_WIDEST = 2000  # cities of a subtour that is searched for a way to join it
_JOURNAL = 16 * _LONGEST


class EdgeAssembly(Cities):
    """Of every few cycles, the tour takes the one that gains most for each edge that it changes.
    That keeps the batch varied for longer than the greatest gain would."""

    brood: int = given()  # cycles that compete
    guide: Int32Array = row()

    place: Int32Array = scratch("n")
    links: Int32Array = scratch("2 * n")  # each city's way in and way out
    spare: Int32Array = scratch("4 * n")  # its edges that are in no cycle yet: own, the guide's
    seen: Int32Array = scratch("2 * n")  # where the walk met it, at even and at odd steps
    walk: Int32Array = scratch("2 * n + 2")
    cycles: Int32Array = scratch("2 * n")  # their cities, from an edge of this tour's
    begins: Int32Array = scratch("n + 1")
    order: Int32Array = scratch("n")
    marks: Int32Array = scratch("n")
    members: Int32Array = scratch("n")
    cuts: Int32Array = scratch("n")  # the places after which the tour is cut, sorted
    leaders: Int32Array = scratch("n")  # of the subtour that each segment is in
    sizes: Int32Array = scratch("n")
    journal: Int32Array = scratch(f"2 * {_JOURNAL}")
    count: int = 0
    tried: int = 0
    segments: int = 0
    written: int = 0
    stamp: int = 0
    gain: int = 0

    def index(self) -> None:
        before = self.x[self.n - 1]
        for at in range(self.n):
            city = self.x[at]
            self.place[city] = at
            self.links[2 * city] = before
            self.links[2 * before + 1] = city
            before = city

    def linked(self, a: int, b: int) -> bool:
        return self.links[2 * a + 1] == b or (not self.directed and self.links[2 * a] == b)

    # The cycles.

    def start(self) -> None:
        self.index()
        self.cost = self.length()
        for city in range(self.n):
            self.spare[4 * city] = -1 if self.directed else self.links[2 * city]
            self.spare[4 * city + 1] = self.links[2 * city + 1]
            self.spare[4 * city + 2] = self.spare[4 * city + 3] = -1
        before = self.guide[self.n - 1]
        for at in range(self.n if self.n > 2 else 0):
            city = self.guide[at]
            if self.linked(before, city):
                self.use(before, city, 0)
            else:
                self.spare[4 * city + 2] = before
                self.spare[4 * before + 3] = -1 if self.directed else city
            before = city
        for city in range(self.n if self.n > 2 else 0):
            while max(self.spare[4 * city], self.spare[4 * city + 1]) >= 0:
                self.trace(city)
        for k in range(self.count):
            other = self.random.below(k + 1)
            self.order[k] = self.order[other]
            self.order[other] = k

    def use(self, a: int, b: int, whose: int) -> None:
        at = 4 * a + 2 * whose
        self.spare[at + int(self.spare[at] != b)] = -1
        if not self.directed:
            at = 4 * b + 2 * whose
            self.spare[at + int(self.spare[at] != a)] = -1

    def trace(self, first: int) -> None:
        """Walks on the two tours' edges in turn, and cuts off each cycle as it closes."""
        self.walk[0] = first
        self.seen[2 * first] = 1
        length = 0
        while True:
            city = self.walk[length]
            at = 4 * city + 2 * (length & 1)
            side = self.random.below(2)
            following = self.spare[at + side if self.spare[at + side] >= 0 else at + 1 - side]
            self.use(city, following, length & 1)
            length += 1
            self.walk[length] = following
            met = self.seen[2 * following + (length & 1)] - 1
            if met < 0:
                self.seen[2 * following + (length & 1)] = length + 1
                continue
            filled = self.begins[self.count]
            for k in range(met + (met & 1), length + (met & 1)):
                self.cycles[filled] = self.walk[k]
                filled += 1
            for k in range(met + 1, length):
                self.seen[2 * self.walk[k] + (k & 1)] = 0
            self.count += 1
            self.begins[self.count] = filled
            length = met
            if length == 0:
                self.seen[2 * first] = 0
                return

    # Changes that can be undone.

    def write(self, city: int, side: int, old: int, new: int) -> None:
        at = 2 * city + side
        at = at if self.links[at] == old else at ^ 1
        self.journal[2 * self.written] = at
        self.journal[2 * self.written + 1] = old
        self.written += 1
        self.links[at] = new

    def cut(self, a: int, b: int) -> None:
        self.write(a, 1, b, -1)
        self.write(b, 0, a, -1)
        self.gain += self.distance(a, b)

    def join(self, a: int, b: int) -> None:
        self.write(a, 1, -1, b)
        self.write(b, 0, -1, a)
        self.gain -= self.distance(a, b)

    def undo(self) -> None:
        for k in range(self.written - 1, -1, -1):
            self.links[self.journal[2 * k]] = self.journal[2 * k + 1]
        self.written = 0

    # Subtours, as sets of the segments between cuts.

    def subtour(self, city: int) -> int:
        low = 0
        high = self.segments
        while low < high:
            middle = (low + high) >> 1
            if self.cuts[middle] < self.place[city]:
                low = middle + 1
            else:
                high = middle
        low = low if low < self.segments else 0
        while self.leaders[low] != low:
            self.leaders[low] = self.leaders[self.leaders[low]]
            low = self.leaders[low]
        return low

    def unite(self, a: int, b: int) -> None:
        one = self.subtour(a)
        other = self.subtour(b)
        if one != other:
            self.leaders[one] = other
            self.sizes[other] += self.sizes[one]

    def sort_cuts(self) -> None:
        gap = self.segments
        while gap > 1:
            gap = gap // 3 + 1 if gap > 12 else 1
            for k in range(gap, self.segments):
                moved = self.cuts[k]
                at = k
                while at >= gap and self.cuts[at - gap] > moved:
                    self.cuts[at] = self.cuts[at - gap]
                    at -= gap
                self.cuts[at] = moved

    def list_from(self, first: int, count: int) -> None:
        before = self.links[2 * first]
        city = first
        for k in range(count):
            self.members[k] = city
            following = self.links[2 * city + 1]
            if following == before and not self.directed:
                following = self.links[2 * city]
            before = city
            city = following

    def attach(self, segment: int) -> bool:
        """Joins its subtour to another, if a candidate edge leads to one."""
        size = self.sizes[segment]
        self.list_from(self.x[self.cuts[segment]], size)
        self.stamp += 1
        for k in range(size):
            self.marks[self.members[k]] = self.stamp
        best = one = one_next = other = other_next = -1
        for k in range(size):
            a = self.members[k]
            for at in range(self.offsets[a], self.offsets[a + 1]):
                c = self.near[at]
                if self.marks[c] == self.stamp:
                    continue
                for sides in range(1 if self.directed else 4):
                    b = self.links[2 * a + 1 - (sides >> 1)]
                    d = self.links[2 * c + (sides & 1)]
                    added = self.near_lengths[at] + self.distance(d, b)
                    added -= self.distance(a, b) + self.distance(d, c)
                    if one < 0 or added < best:
                        best = added
                        one, one_next, other, other_next = a, b, d, c
        if one < 0:
            return False
        self.cut(one, one_next)
        self.cut(other, other_next)
        self.join(one, other_next)
        self.join(other, one_next)
        self.unite(one, other)
        return True

    def take(self, cycle: int) -> bool:
        """Changes the links to those of a whole tour, if the cycle still fits this one."""
        first = self.begins[cycle]
        end = self.begins[cycle + 1]
        self.segments = (end - first) >> 1
        self.gain = 0
        if self.segments > _LONGEST:
            return False
        for at in range(first, end, 2):
            a = self.cycles[at]
            b = self.cycles[at + 1]
            c = self.cycles[at + 2 if at + 2 < end else first]
            if not self.linked(a, b) or self.linked(c, b):
                return False
            low = min(self.place[a], self.place[b])
            high = max(self.place[a], self.place[b])
            self.cuts[(at - first) >> 1] = low if low + 1 == high else high
            self.cut(a, b)
        self.sort_cuts()
        for k in range(self.segments):
            self.leaders[k] = k
            before = self.cuts[k - 1] if k else self.cuts[self.segments - 1] - self.n
            self.sizes[k] = self.cuts[k] - before
        for at in range(first, end, 2):
            c = self.cycles[at + 2 if at + 2 < end else first]
            self.join(c, self.cycles[at + 1])
            self.unite(c, self.cycles[at + 1])
        while True:
            smallest = -1
            for k in range(self.segments):
                if self.leaders[k] == k and (smallest < 0 or self.sizes[k] < self.sizes[smallest]):
                    smallest = k
            if self.sizes[smallest] == self.n:
                return True
            if self.sizes[smallest] > _WIDEST or not self.attach(smallest):
                return False

    def step(self, t: int) -> bool:
        chosen = -1
        best = 0.0
        for _ in range(min(self.brood, self.count - self.tried)):
            cycle = self.order[self.tried]
            self.tried += 1
            if self.take(cycle) and self.gain / self.written > best:
                chosen = cycle
                best = self.gain / self.written
            self.undo()
        if chosen >= 0 and self.take(chosen):
            self.cost -= self.gain
            self.written = 0
            self.list_from(self.x[0], self.n)
            for at in range(self.n):
                self.x[at] = self.members[at]
            self.index()
        return self.tried < self.count
