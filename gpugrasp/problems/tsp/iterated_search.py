"""Iterated local search on a tour, after Martin, Otto and Felten's (1991) chained Lin-Kernighan.

A descent tries each move from each active city, until no city is active. The first descent takes
several steps. After it, each step kicks the tour, descends again, and undoes both if the tour has
become longer. So between steps, the tour is the best one so far.

To add a move, derive it from `Move` in a file of its own, as segment_swap.py does. Then declare it
as a part below, and call it in `improve_next_city`. Its `improve(city, direction)` looks for an
improving move that removes one of the city's edges, and returns whether it made one.
"""

from gpugrasp.compiler.language import given, part
from gpugrasp.problems.tsp.array_tour import MOST_REVERSALS, UNDO_CAPACITY, ArrayTour
from gpugrasp.problems.tsp.cities import TourRoutine
from gpugrasp.problems.tsp.double_bridge import DoubleBridge
from gpugrasp.problems.tsp.lin_kernighan import LinKernighan
from gpugrasp.problems.tsp.segment_swap import SegmentSwap

_CITIES_PER_STEP = 64  # A step that makes no kick starts from this many active cities.
_MOST_CITIES_MOVED = 1 << 22  # A step ends once its reversals have moved this many cities.


class IteratedTourSearch(TourRoutine):
    steps: int = given()  # The search makes this many kicks.
    kicks: int = 0

    tour: ArrayTour = part()
    kick: DoubleBridge = part()
    segment_swap: SegmentSwap = part()
    lin_kernighan: LinKernighan = part()

    def improve_next_city(self) -> None:
        city = self.tour.active.pop()
        for side in range(1 if self.directed else 2):
            direction = -1 if side else 1
            if self.segment_swap.improve(city, direction) or (
                not self.directed and self.lin_kernighan.improve(city, direction)
            ):
                return

    def can_descend(self) -> bool:
        return len(self.tour.active) > 0 and self.tour.cities_moved < _MOST_CITIES_MOVED

    def start(self) -> None:
        for at, city in enumerate(self.x):
            self.tour.position[city] = at
        self.tour.length = self.tour_length()
        first = self.random.below(self.n)
        for at in range(self.n if self.n > 2 else 0):  # Two cities have only one tour.
            self.tour.active.add(self.x[self.tour.wrap(first + at)])

    def step(self, t: int) -> bool:
        self.tour.cities_moved = 0
        if self.can_descend():
            for _ in range(_CITIES_PER_STEP):
                if self.can_descend():
                    self.improve_next_city()
            return True
        if self.n < 4:  # There is no room for a kick.
            return False
        incumbent_length = self.tour.length
        self.tour.log.clear()
        self.kick.apply()
        while self.can_descend() and len(self.tour.log) < UNDO_CAPACITY - MOST_REVERSALS:
            self.improve_next_city()
        if self.tour.length > incumbent_length:
            self.tour.roll_back()
            self.tour.length = incumbent_length
        self.kicks += 1
        return self.kicks < self.steps

    def finish(self) -> None:
        self.cost = self.tour.length
