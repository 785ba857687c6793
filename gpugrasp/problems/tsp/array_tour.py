"""The tour that the local search changes: an array of cities, and each city's position in it.

Every change is made of reversals, which an undo log records. `x[position[city]] == city` holds
throughout. Positions wrap round, and a direction is 1 along the array or -1 against it.
"""

from gpugrasp.compiler.containers import IndexedSet, Int32Array, UndoLog
from gpugrasp.compiler.language import part, scratch, shared
from gpugrasp.problems.tsp.cities import Cities

UNDO_CAPACITY = 1024  # This many reversals can be undone.
MOST_REVERSALS = 12  # One move may make this many.


class ArrayTour(Cities):
    position: Int32Array = scratch("n")
    length: int = 0
    # The search has yet to start from these cities: their don't-look bits are off.
    active: IndexedSet = part(capacity="n")
    log: UndoLog = part(capacity=UNDO_CAPACITY)  # It has each reversal's first position and size.
    cities_moved: int = 0  # This measures the work of the reversals.

    def wrap(self, at: int) -> int:
        """Returns `at` modulo n, for a position that is less than n out of range."""
        return at + self.n if at < 0 else at - self.n if at >= self.n else at

    def neighbour(self, city: int, direction: int) -> int:
        return self.x[self.wrap(self.position[city] + direction)]

    def steps_between(self, a: int, b: int, direction: int) -> int:
        return self.wrap((self.position[b] - self.position[a]) * direction)

    def activate(self, a: int, b: int) -> None:
        self.active.add(a)
        self.active.add(b)

    def reverse(self, first: int, size: int) -> None:
        """Reverses `size` cities from the position `first`, and logs that unless the log is full.

        It fills up only in a descent that is never undone.
        """
        if len(self.log) < UNDO_CAPACITY:
            self.log.record(first, size)
        self._reverse(first, size)
        self.cities_moved += size

    def roll_back(self) -> None:
        while len(self.log) > 0:
            first, size = self.log.pop()
            self._reverse(first, size)

    def _reverse(self, first: int, size: int) -> None:
        last = self.wrap(first + size - 1)
        for _ in range(size >> 1):
            a, b = self.x[first], self.x[last]
            self.x[first], self.x[last] = b, a
            self.position[b], self.position[a] = first, last
            first = first + 1 if first + 1 < self.n else 0
            last = last - 1 if last else self.n - 1


class Move(Cities):
    """A way to change the search's tour. Whenever it does so, it must:

    - change the tour only by `tour.reverse`, and at most MOST_REVERSALS times;
    - keep `tour.length` right;
    - pass the ends of the edges that it removed to `tour.activate`.
    """

    tour: ArrayTour = shared()
