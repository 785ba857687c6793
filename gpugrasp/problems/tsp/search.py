"""Lin-Kernighan chains and segment swaps from candidate lists, with local kicks."""

from gpugrasp.compiler.language import Int8Array, Int32Array, given, scratch
from gpugrasp.problems.tsp.cities import Cities

_DEPTH = 12  # reversals in a chain
_SECOND_TRIES = 3  # for a chain's second link; its first tries all candidates, and later ones one
_KICKED = 40  # the most cities in each of a kick's three segments
_JOURNAL = 1024  # reversals that can be undone
_LOOKS = 64  # cities that one step of the first descent looks at
_MOST_MOVED = 1 << 22  # A step ends once its reversals have moved so many cities.


class LinKernighan(Cities):
    """A chain is tried on paper, as a stack of reversals, and only one that gains is carried out.
    So a failure costs the same however long the tour is."""

    steps: int = given()  # kicks

    place: Int32Array = scratch("n")
    queue: Int32Array = scratch("n")  # a stack of the cities to look at
    queued: Int8Array = scratch("n")
    lows: Int32Array = scratch(f"{_DEPTH}")
    highs: Int32Array = scratch(f"{_DEPTH}")
    chain: Int32Array = scratch(f"3 * {_DEPTH}")  # each link's cities t2, t3 and t4
    journal: Int32Array = scratch(f"2 * {_JOURNAL}")
    waiting: int = 0
    depth: int = 0
    best_gain: int = 0
    best_depth: int = 0
    written: int = 0
    total: int = 0
    kicks: int = 0
    moved: int = 0  # cities that this step has moved

    # The tour as it is.

    def wrapped(self, at: int) -> int:
        return at + self.n if at < 0 else at - self.n if at >= self.n else at

    def beside(self, city: int, way: int) -> int:
        return self.x[self.wrapped(self.place[city] + way)]

    def reverse(self, first: int, count: int) -> None:
        last = self.wrapped(first + count - 1)
        for _ in range(count >> 1):
            a = self.x[first]
            b = self.x[last]
            self.x[first] = b
            self.place[b] = first
            self.x[last] = a
            self.place[a] = last
            first = first + 1 if first + 1 < self.n else 0
            last = last - 1 if last else self.n - 1

    def flip(self, first: int, count: int) -> None:
        if self.written < _JOURNAL:
            self.journal[2 * self.written] = first
            self.journal[2 * self.written + 1] = count
            self.written += 1
        self.reverse(first, count)
        self.moved += count

    def swap_segments(self, first: int, one: int, other: int) -> None:
        """Of these lengths, which follow each other from the place `first`."""
        self.flip(first, one + other)
        self.flip(first, other)
        self.flip(self.wrapped(first + other), one)

    def wake(self, city: int) -> None:
        if not self.queued[city]:
            self.queued[city] = 1
            self.queue[self.waiting] = city
            self.waiting += 1

    # The tour as the chain would leave it.

    def place_on_paper(self, city: int) -> int:
        at = self.place[city]
        for k in range(self.depth):
            if self.lows[k] <= at <= self.highs[k]:
                at = self.lows[k] + self.highs[k] - at
        return at

    def city_on_paper(self, at: int) -> int:
        for k in range(self.depth - 1, -1, -1):
            if self.lows[k] <= at <= self.highs[k]:
                at = self.lows[k] + self.highs[k] - at
        return self.x[at]

    def way_on_paper(self, t1: int, t2: int) -> int:
        return 1 if self.wrapped(self.place_on_paper(t1) + 1) == self.place_on_paper(t2) else -1

    def loosened(self, t1: int, t2: int, t3: int, way: int) -> int:
        """The city t4 that an edge from t2 to t3 sets free, or -1. No new edge is broken again."""
        t4 = self.city_on_paper(self.wrapped(self.place_on_paper(t3) - way))
        apart = abs(self.place[t3] - self.place[t4])
        return t4 if t3 != t1 and t4 != t2 and (apart == 1 or apart == self.n - 1) else -1

    def extend(self, t1: int, t2: int, t3: int, t4: int, way: int, gain: int) -> None:
        """`gain` counts all edges but the one from t4 that would close the tour."""
        one = self.place_on_paper(t1 if way > 0 else t2)
        other = self.place_on_paper(t4 if way > 0 else t3)
        self.lows[self.depth] = min(one, other) + 1
        self.highs[self.depth] = max(one, other)
        self.chain[3 * self.depth] = t2
        self.chain[3 * self.depth + 1] = t3
        self.chain[3 * self.depth + 2] = t4
        self.depth += 1
        closed = gain - self.distance(t4, t1)
        if closed > self.best_gain:
            self.best_gain = closed
            self.best_depth = self.depth

    def dive(self, t1: int, t2: int, gain: int) -> None:
        while self.depth < _DEPTH:
            way = self.way_on_paper(t1, t2)
            best = t3 = t4 = -1
            for at in range(self.offsets[t2], self.offsets[t2 + 1]):
                if gain - self.near_lengths[at] <= self.best_gain:
                    break
                freed = self.loosened(t1, t2, self.near[at], way)
                if freed >= 0:
                    after = gain - self.near_lengths[at] + self.distance(self.near[at], freed)
                    if t4 < 0 or after > best:
                        best = after
                        t3 = self.near[at]
                        t4 = freed
            if t4 < 0:
                return
            self.extend(t1, t2, t3, t4, way, best)
            gain = best
            t2 = t4

    def branch(self, t1: int, t2: int, gain: int) -> None:
        way = self.way_on_paper(t1, t2)
        tries = 0
        for at in range(self.offsets[t2], self.offsets[t2 + 1]):
            if gain <= self.near_lengths[at] or tries == _SECOND_TRIES:
                return
            t3 = self.near[at]
            t4 = self.loosened(t1, t2, t3, way)
            if t4 >= 0:
                tries += 1
                after = gain - self.near_lengths[at] + self.distance(t3, t4)
                self.extend(t1, t2, t3, t4, way, after)
                self.dive(t1, t4, after)
                if self.best_gain:
                    return
                self.depth = 1

    def try_chains(self, t2: int, way: int) -> bool:
        t1 = self.beside(t2, -way)
        broken = self.distance(t1, t2)
        self.best_gain = 0
        for at in range(self.offsets[t2], self.offsets[t2 + 1]):
            if broken <= self.near_lengths[at]:
                break
            self.depth = 0
            t3 = self.near[at]
            t4 = self.loosened(t1, t2, t3, way)
            if t4 >= 0:
                gain = broken - self.near_lengths[at] + self.distance(t3, t4)
                self.extend(t1, t2, t3, t4, way, gain)
                self.branch(t1, t4, gain)
                if self.best_gain:
                    self.carry_out(t1)
                    return True
        return False

    def carry_out(self, t1: int) -> None:
        self.total -= self.best_gain
        self.wake(t1)
        for k in range(self.best_depth):
            t2 = self.chain[3 * k]
            t4 = self.chain[3 * k + 2]
            forward = self.beside(t1, 1) == t2
            first = self.place[t2 if forward else t4]
            count = self.wrapped(self.place[t4 if forward else t2] - first) + 1
            if 2 * count <= self.n:
                self.flip(first, count)
            else:
                self.flip(self.wrapped(first + count), self.n - count)
            for end in range(3):
                self.wake(self.chain[3 * k + end])

    def try_swaps(self, a: int, way: int) -> bool:
        """Swaps the segments a1..b and b1..c that follow a. None is reversed, so this suits
        directed tours too."""
        a1 = self.beside(a, way)
        broken = self.distance(a, a1)
        for at in range(self.offsets[a], self.offsets[a + 1]):
            if broken <= self.near_lengths[at]:
                break
            b1 = self.near[at]
            b = self.beside(b1, -way)
            gain = broken - self.near_lengths[at] + self.distance(b, b1)
            one = self.wrapped((self.place[b1] - self.place[a1]) * way)
            for k in range(self.offsets[b], self.offsets[b + 1]):
                if gain <= self.near_lengths[k]:
                    break
                c1 = self.near[k]
                both = self.wrapped((self.place[c1] - self.place[a1]) * way)
                if both <= one:
                    continue
                c = self.beside(c1, -way)
                closed = gain - self.near_lengths[k] + self.distance(c, c1) - self.distance(c, a1)
                if closed > 0:
                    self.total -= closed
                    if way > 0:
                        self.swap_shortest(self.place[a1], one, both - one)
                    else:
                        self.swap_shortest(self.place[c], both - one, one)
                    self.wake_three(a1, b, b1)
                    self.wake_three(c, c1, a)
                    return True
        return False

    def wake_three(self, a: int, b: int, c: int) -> None:
        self.wake(a)
        self.wake(b)
        self.wake(c)

    def swap_shortest(self, first: int, one: int, other: int) -> None:
        """Swapping any two of a cycle's three segments gives the same cycle."""
        rest = self.n - one - other
        if rest >= max(one, other):
            self.swap_segments(first, one, other)
        elif one >= other:
            self.swap_segments(self.wrapped(first + one), other, rest)
        else:
            self.swap_segments(self.wrapped(first - rest), rest, one)

    def look(self) -> None:
        self.waiting -= 1
        city = self.queue[self.waiting]
        self.queued[city] = 0
        for side in range(1 if self.directed else 2):
            if self.try_swaps(city, 1 - 2 * side):
                return
            if not self.directed and self.try_chains(city, 1 - 2 * side):
                return

    def kick(self) -> None:
        """A double bridge: three short segments come in the opposite order."""
        most = min(_KICKED, (self.n - 1) // 3)
        first = self.random.below(self.n)
        count = 0
        for k in range(4):
            at = self.wrapped(first + count)
            self.total -= self.distance(self.x[self.wrapped(at - 1)], self.x[at])
            self.wake(self.x[self.wrapped(at - 1)])
            self.wake(self.x[at])
            self.lows[k] = 1 + self.random.below(most) if k < 3 else 0
            count += self.lows[k]
        self.flip(first, count)
        for k in range(2, -1, -1):
            self.flip(first, self.lows[k])
            self.total += self.distance(self.x[self.wrapped(first - 1)], self.x[first])
            first = self.wrapped(first + self.lows[k])
        self.total += self.distance(self.x[self.wrapped(first - 1)], self.x[first])

    def start(self) -> None:
        for at in range(self.n):
            self.place[self.x[at]] = at
        first = self.random.below(self.n)
        for at in range(self.n if self.n > 2 else 0):
            self.wake(self.x[self.wrapped(first + at)])
        self.total = self.length()

    def step(self, t: int) -> bool:
        self.moved = 0
        if self.waiting:
            for _ in range(_LOOKS):
                if self.waiting and self.moved < _MOST_MOVED:
                    self.look()
            return True
        if self.n < 4:
            return False
        before = self.total
        self.written = 0
        self.kick()
        while self.waiting and self.written < _JOURNAL - _DEPTH and self.moved < _MOST_MOVED:
            self.look()
        if self.total > before:
            for k in range(self.written - 1, -1, -1):
                self.reverse(self.journal[2 * k], self.journal[2 * k + 1])
            self.total = before
        self.kicks += 1
        return self.kicks < self.steps

    def finish(self) -> None:
        self.cost = self.total
