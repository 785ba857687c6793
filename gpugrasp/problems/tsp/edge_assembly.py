"""Relinking by edges: our own variant of Nagata and Kobayashi's (1997) edge assembly crossover.

The edges in which the tour and its guide differ are split into AB-cycles. A child takes the guide's
edges of one cycle in place of the tour's own. That leaves subtours, which are then merged.

Each step makes a brood of children from the next few cycles, and the tour becomes the child that
gains most for each edge that it changes. That keeps the batch diverse for longer than the greatest
gain would. The tour never gets longer, and `x` and `cost` are right after every step.
"""

from gpugrasp.compiler.containers import Int32Array
from gpugrasp.compiler.language import given, part, scratch
from gpugrasp.problems.tsp.ab_cycles import ABCycles
from gpugrasp.problems.tsp.cities import NONE, TourRoutine
from gpugrasp.problems.tsp.linked_tour import LinkedTour
from gpugrasp.problems.tsp.subtours import Subtours


class EdgeAssembly(TourRoutine):
    brood_size: int = given()

    tour: LinkedTour = part()
    cycles: ABCycles = part()
    subtours: Subtours = part()
    order: Int32Array = scratch("n")  # The cycles are tried in this random order.
    tried: int = 0

    def start(self) -> None:
        self.tour.load()
        self.cost = self.tour_length()
        if self.n > 2:
            self.cycles.find_all()
        for cycle in range(self.cycles.count):
            other = self.random.below(cycle + 1)
            self.order[cycle], self.order[other] = self.order[other], cycle

    def make_child(self, cycle: int) -> bool:
        """Changes the tour's links by one cycle, and returns whether they form a whole tour.

        A cycle may no longer fit, since the merging of earlier children changed other edges.
        """
        if self.cycles.size(cycle) > self.tour.longest_cycle:
            return False
        self.subtours.unsorted_cuts.clear()
        for k in range(self.cycles.size(cycle)):
            a, b, c = self.cycles.edge_pair(cycle, k)
            if not self.tour.has_edge(a, b) or self.tour.has_edge(c, b):
                return False
            self.subtours.cut(a, b)
        self.subtours.make_segments()
        for k in range(self.cycles.size(cycle)):
            a, b, c = self.cycles.edge_pair(cycle, k)
            self.subtours.join(c, b)
        return self.subtours.merge_all()

    def step(self, t: int) -> bool:
        best_cycle, best_ratio = NONE, 0.0
        for cycle in self.order[self.tried : min(self.tried + self.brood_size, self.cycles.count)]:
            self.tried += 1
            if self.make_child(cycle) and self.tour.gain / len(self.tour.log) > best_ratio:
                best_cycle, best_ratio = cycle, self.tour.gain / len(self.tour.log)
            self.tour.roll_back()
        if best_cycle != NONE and self.make_child(best_cycle):
            self.cost -= self.tour.gain
            self.tour.commit()
        return self.tried < self.cycles.count
