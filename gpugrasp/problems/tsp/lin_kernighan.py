"""The variable-depth move of Lin and Kernighan (1973), as a chain of 2-opt moves.

The chain removes the edge (t1, t2). Each level then adds a candidate edge (t2, t3), and removes the
edge (t3, t4) for which (t4, t1) would close a tour. That t4 is the next level's t2. The first level
tries all candidates, the second a few, and each deeper one only the best.

- A `gain` is the length removed less the length added, without the closing edge (t4, t1). Each
  added edge must leave it positive, which is the gain criterion.
- An edge that the chain has added is never removed.
- A chain is evaluated without changing the tour. Its reversals wait on a stack, and the "virtual"
  tour is the one that they would give. So a chain that fails costs the same however long the tour.
- A reversal changes the length of a directed tour, so the move is for symmetric instances only.
"""

from gpugrasp.compiler.containers import Int32Array
from gpugrasp.compiler.language import scratch
from gpugrasp.problems.tsp.array_tour import MOST_REVERSALS, Move
from gpugrasp.problems.tsp.cities import NONE

_SECOND_BREADTH = 3  # The second level tries this many candidates.


class LinKernighan(Move):
    # Level k reverses the virtual positions from lows[k] to highs[k], for its t3s[k] and t4s[k].
    lows: Int32Array = scratch(MOST_REVERSALS)
    highs: Int32Array = scratch(MOST_REVERSALS)
    t3s: Int32Array = scratch(MOST_REVERSALS)
    t4s: Int32Array = scratch(MOST_REVERSALS)
    depth: int = 0
    best_gain: int = 0  # Closing the tour after `best_depth` levels shortens it by so much.
    best_depth: int = 0

    def improve(self, t2: int, direction: int) -> bool:
        t1 = self.tour.neighbour(t2, -direction)
        removed = self.distance(t1, t2)
        self.best_gain = 0
        for t3, added in self.candidates.items(t2):
            if added >= removed:
                break
            self.depth = 0
            t4, gain = self.evaluate(t1, t2, t3, direction, removed - added)
            if t4 != NONE:
                self.push(t1, t2, t3, t4, direction, gain)
                self.search_second_level(t1, t4, gain)
                if self.best_gain > 0:
                    self.apply(t1, t2)
                    return True
        return False

    def search_second_level(self, t1: int, t2: int, gain: int) -> None:
        direction = self.virtual_direction(t1, t2)
        tries = 0
        for t3, added in self.candidates.items(t2):
            if added >= gain or tries == _SECOND_BREADTH:
                return
            t4, next_gain = self.evaluate(t1, t2, t3, direction, gain - added)
            if t4 != NONE:
                tries += 1
                self.push(t1, t2, t3, t4, direction, next_gain)
                self.deepen_greedily(t1, t4, next_gain)
                if self.best_gain > 0:
                    return
                self.depth = 1

    def deepen_greedily(self, t1: int, t2: int, gain: int) -> None:
        while self.depth < MOST_REVERSALS:
            direction = self.virtual_direction(t1, t2)
            chosen_t3, chosen_t4, chosen_gain = NONE, NONE, 0
            for t3, added in self.candidates.items(t2):
                if gain - added <= self.best_gain:
                    break
                t4, next_gain = self.evaluate(t1, t2, t3, direction, gain - added)
                if t4 != NONE and (chosen_t4 == NONE or next_gain > chosen_gain):
                    chosen_t3, chosen_t4, chosen_gain = t3, t4, next_gain
            if chosen_t4 == NONE:
                return
            self.push(t1, t2, chosen_t3, chosen_t4, direction, chosen_gain)
            t2, gain = chosen_t4, chosen_gain

    def evaluate(self, t1: int, t2: int, t3: int, direction: int, gain: int) -> tuple[int, int]:
        """Returns t4 and the gain once (t3, t4) is removed, or NONE if t3 is not allowed.

        `gain` already counts the edge (t2, t3), and `direction` leads from t1 to t2.
        """
        t4 = self.virtual_city(self.tour.wrap(self.virtual_position(t3) - direction))
        apart = abs(self.tour.position[t3] - self.tour.position[t4])
        if t3 == t1 or t4 == t2 or 1 < apart < self.n - 1:  # In the last case, the chain added it.
            return NONE, 0
        return t4, gain + self.distance(t3, t4)

    def push(self, t1: int, t2: int, t3: int, t4: int, direction: int, gain: int) -> None:
        """Adds a level to the chain, and notes whether closing the tour there is best so far."""
        one_cut = self.virtual_position(t1 if direction > 0 else t2)
        other_cut = self.virtual_position(t4 if direction > 0 else t3)
        self.lows[self.depth] = min(one_cut, other_cut) + 1
        self.highs[self.depth] = max(one_cut, other_cut)
        self.t3s[self.depth], self.t4s[self.depth] = t3, t4
        self.depth += 1
        closed_gain = gain - self.distance(t4, t1)
        if closed_gain > self.best_gain:
            self.best_gain, self.best_depth = closed_gain, self.depth

    def apply(self, t1: int, t2: int) -> None:
        """Makes the best chain's 2-opt moves, each by reversing the shorter side of the tour."""
        self.tour.length -= self.best_gain
        for level, t4 in enumerate(self.t4s[: self.best_depth]):
            is_forward = self.tour.neighbour(t1, 1) == t2
            first = self.tour.position[t2 if is_forward else t4]
            size = self.tour.steps_between(t2, t4, 1 if is_forward else -1) + 1
            if 2 * size > self.n:
                first, size = self.tour.wrap(first + size), self.n - size
            self.tour.reverse(first, size)
            self.tour.activate(t1, t2)
            self.tour.activate(self.t3s[level], t4)
            t2 = t4

    def virtual_position(self, city: int) -> int:
        at = self.tour.position[city]
        for k in range(self.depth):
            if self.lows[k] <= at <= self.highs[k]:
                at = self.lows[k] + self.highs[k] - at
        return at

    def virtual_city(self, at: int) -> int:
        for k in range(self.depth - 1, -1, -1):
            if self.lows[k] <= at <= self.highs[k]:
                at = self.lows[k] + self.highs[k] - at
        return self.x[at]

    def virtual_direction(self, a: int, b: int) -> int:
        return 1 if self.tour.wrap(self.virtual_position(a) + 1) == self.virtual_position(b) else -1
