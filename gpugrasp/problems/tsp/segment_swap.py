"""The 3-opt move that swaps two adjacent segments, and reverses neither.

It extends Or's move (1976), known as Or-opt, to segments of any size. No edge changes its
direction, so it suits directed tours too:

    a [a1 .. b] [b1 .. c] c1    becomes    a [b1 .. c] [a1 .. b] c1

The new edges (a, b1) and (b, c1) are candidate edges, and each must leave a positive partial gain.
"""

from gpugrasp.problems.tsp.array_tour import Move


class SegmentSwap(Move):
    def improve(self, a: int, direction: int) -> bool:
        a1 = self.tour.neighbour(a, direction)
        removed = self.distance(a, a1)
        for b1, first_added in self.candidates.items(a):
            if first_added >= removed:
                break
            b = self.tour.neighbour(b1, -direction)
            partial_gain = removed - first_added + self.distance(b, b1)
            size = self.tour.steps_between(a1, b1, direction)
            for c1, second_added in self.candidates.items(b):
                if second_added >= partial_gain:
                    break
                other_size = self.tour.steps_between(a1, c1, direction) - size
                if other_size <= 0:  # c1 must lie beyond b1.
                    continue
                c = self.tour.neighbour(c1, -direction)
                gain = partial_gain - second_added + self.distance(c, c1) - self.distance(c, a1)
                if gain > 0:
                    if direction > 0:
                        self.swap(self.tour.position[a1], size, other_size)
                    else:
                        self.swap(self.tour.position[c], other_size, size)
                    self.tour.length -= gain
                    self.tour.activate(a1, b)
                    self.tour.activate(b1, c)
                    self.tour.activate(c1, a)
                    return True
        return False

    def swap(self, first: int, left: int, right: int) -> None:
        """Swaps the `left` cities from the position `first` with the `right` cities after them.

        Swapping any two of a cycle's three segments gives the same cycle, so the largest stays put.
        """
        third = self.n - left - right
        if left > third and left >= right:
            first, left, right = self.tour.wrap(first + left), right, third
        elif right > third:
            first, left, right = self.tour.wrap(first - third), third, left
        self.tour.reverse(first, left + right)
        self.tour.reverse(first, right)
        self.tour.reverse(self.tour.wrap(first + right), left)
