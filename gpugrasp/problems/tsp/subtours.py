"""Merges the subtours that an AB-cycle leaves, as in Nagata and Kobayashi's (2013) local EAX.

The removed edges cut the last whole tour into segments, and a subtour is a set of those segments in
a union-find forest. So the work depends on the cycle and the smaller subtours, and not on n.
Segment k ends at the position cuts[k], and segment 0 wraps round the end of the array.
"""

from gpugrasp.compiler.containers import Heap, IndexedSet, Int32Array, IntList
from gpugrasp.compiler.language import given, part, scratch, shared
from gpugrasp.problems.tsp.cities import IN, NONE, OUT, Cities
from gpugrasp.problems.tsp.linked_tour import LinkedTour

_LARGEST_MERGED = 2000  # If even the smallest subtour has more cities, the merging gives up.


class Subtours(Cities):
    tour: LinkedTour = shared()
    longest_cycle: int = given()

    unsorted_cuts: Heap = part(capacity="longest_cycle")
    cuts: IntList = part(capacity="longest_cycle")
    parents: Int32Array = scratch("longest_cycle")
    sizes: Int32Array = scratch("longest_cycle")  # A root has the number of its subtour's cities.
    members: IndexedSet = part(capacity="n")  # These are the cities of the subtour being merged.

    def cut(self, a: int, b: int) -> None:
        """Removes an edge of the last whole tour."""
        low = min(self.tour.position[a], self.tour.position[b])
        high = max(self.tour.position[a], self.tour.position[b])
        self.unsorted_cuts.push(len(self.unsorted_cuts), low if low + 1 == high else high)
        self.tour.remove_edge(a, b)

    def make_segments(self) -> None:
        """Makes each segment a set of its own. It is called between the cuts and the joins."""
        self.cuts.clear()
        while len(self.unsorted_cuts) > 0:
            self.cuts.append(self.unsorted_cuts.keys[self.unsorted_cuts.pop()])
        for k, cut in enumerate(self.cuts):
            self.parents[k] = k
            self.sizes[k] = cut - (
                self.cuts[k - 1] if k else self.cuts[len(self.cuts) - 1] - self.n
            )

    def join(self, a: int, b: int) -> None:
        """Adds an edge, and unites the sets of its ends."""
        self.tour.add_edge(a, b)
        one = self._root(a)
        other = self._root(b)
        if one != other:
            self.parents[one] = other
            self.sizes[other] += self.sizes[one]

    def merge_all(self) -> bool:
        """Merges the smallest subtour into another until one is left, or else returns False."""
        while True:
            least = NONE
            for k in range(len(self.cuts)):
                if self.parents[k] == k and (least == NONE or self.sizes[k] < self.sizes[least]):
                    least = k
            if self.sizes[least] == self.n:
                return True
            if self.sizes[least] > _LARGEST_MERGED or not self._merge(self.x[self.cuts[least]]):
                return False

    def _merge(self, city: int) -> bool:
        """Makes the cheapest exchange of (a, b) and (d, c) for (a, c) and (d, b), if there is one.

        The edge (a, b) is in the city's subtour, and (a, c) is a candidate edge that leaves it.
        """
        self.members.clear()
        previous = self.tour.links[city, IN]
        while city not in self.members:
            self.members.add(city)
            previous, city = city, self.tour.next_city(previous, city)
        best_a, best_b, best_c, best_d, best_delta = NONE, NONE, NONE, NONE, 0
        for a in self.members:
            for c, length in self.candidates.items(a):
                if c in self.members:
                    continue
                for sides in range(1 if self.directed else 4):
                    b = self.tour.links[a, IN if sides & 2 else OUT]
                    d = self.tour.links[c, OUT if sides & 1 else IN]
                    delta = length + self.distance(d, b) - self.distance(a, b) - self.distance(d, c)
                    if best_a == NONE or delta < best_delta:
                        best_a, best_b, best_c, best_d, best_delta = a, b, c, d, delta
        if best_a != NONE:
            self.tour.remove_edge(best_a, best_b)
            self.tour.remove_edge(best_d, best_c)
            self.join(best_a, best_c)
            self.tour.add_edge(best_d, best_b)
        return best_a != NONE

    def _root(self, city: int) -> int:
        """Finds the city's segment by bisection, and then its root with path halving."""
        low, high = 0, len(self.cuts)
        while low < high:
            middle = (low + high) >> 1
            if self.cuts[middle] < self.tour.position[city]:
                low = middle + 1
            else:
                high = middle
        segment = low if low < len(self.cuts) else 0
        while self.parents[segment] != segment:
            self.parents[segment] = self.parents[self.parents[segment]]
            segment = self.parents[segment]
        return segment
