"""The instance as the routines see it: the distances, and each city's candidate edges.

`Cities` holds only the kernel's arguments, so any component may derive from it at no cost.
"""

import math

from gpugrasp.compiler.containers import FloatArray, Int32Array, Int64Array, SparseRows
from gpugrasp.compiler.language import Component, Routine, given, row, table

MATRIX, EUCLIDEAN, EUCLIDEAN_CEILING, MANHATTAN, CHEBYSHEV, GREAT_CIRCLE = range(6)
# A city has two sides. A directed tour enters it by the first, and leaves it by the second.
IN, OUT = range(2)
NONE = -1  # This stands where there is no city, or no index.


class Cities(Component):
    n: int = given()
    x: Int32Array = row("n")  # It lists the cities of this trajectory's tour.
    directed: bool = given()
    candidates: SparseRows = table()  # Each city lists neighbours and lengths, the shortest first.
    metric: int = given()  # It is MATRIX, or else one of the metrics for points.
    matrix: Int64Array = table("n", "n")

    # The rest is for points, which come in spatial order and in the formulation's units.
    points: FloatArray = table("n", 3)
    rounding_offset: float = given()  # It is added to a distance, which is then rounded down.
    curvature: float = given()  # It is 1 over the square of the globe's radius.
    has_exceptions: bool = given()  # It is false if neither of the next two applies.
    exceptions: SparseRows = table()  # Forbidden and required edges have lengths of their own.
    dummy: int = given()  # This last city closes a path. Its other edges have the length 0.

    def distance(self, a: int, b: int) -> int:
        """Returns the length of the edge from a to b. `EdgeLengths.between` must give the same."""
        if self.metric == MATRIX:
            return self.matrix[a, b]
        if self.has_exceptions:
            for city, exception in self.exceptions.items(a):
                if city == b:
                    return int(exception)
            if max(a, b) == self.dummy:
                return 0
        dx = self.points[a, 0] - self.points[b, 0]
        dy = self.points[a, 1] - self.points[b, 1]
        dz = self.points[a, 2] - self.points[b, 2]
        squared = dx * dx + dy * dy + dz * dz
        if self.metric == EUCLIDEAN:
            return int(math.sqrt(squared) + self.rounding_offset)
        if self.metric == EUCLIDEAN_CEILING:
            length = math.sqrt(squared)
            return int(length) + int(int(length) < length)
        if self.metric == GREAT_CIRCLE:  # A series gives the arc over the chord.
            s = squared * self.curvature
            return int(math.sqrt(squared) * (1 + s * (1 / 24 + s * (3 / 640 + s * 5 / 7168))))
        if self.metric == MANHATTAN:
            return int(abs(dx) + abs(dy) + abs(dz) + self.rounding_offset)
        return int(max(abs(dx), abs(dy), abs(dz)) + self.rounding_offset)

    def length_before(self, at: int) -> int:
        """Returns the length of the edge that leads to this position of `x`."""
        return self.distance(self.x[at - 1 if at else self.n - 1], self.x[at])


class TourRoutine(Cities, Routine):
    many_registers = True

    cost: int = row()

    def tour_length(self) -> int:
        return sum(self.length_before(at) for at in range(self.n))
