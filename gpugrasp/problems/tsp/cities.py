"""What every routine on tours knows: the distances, and each city's candidates."""

import math

from gpugrasp.compiler.language import (
    FloatArray,
    Int32Array,
    Int64Array,
    Routine,
    given,
    row,
    table,
)

# How a distance is found.
MATRIX, STRAIGHT, STRAIGHT_UP, BLOCKS, LONGEST, GLOBE = range(6)


class Cities(Routine):
    many_registers = True

    n: int = given()
    directed: int = given()
    rule: int = given()
    matrix: Int64Array = table()
    points: FloatArray = table()  # [city, 3], in the model's units
    terms: FloatArray = table()  # what rounding adds, and 1 / the globe's radius squared
    # Beside points, some pairs have a length of their own. A path is closed by a made-up last
    # city, which is otherwise no distance from any.
    irregular: int = given()
    made_up: int = given()
    odd_offsets: Int32Array = table()
    odd_cities: Int32Array = table()
    odd_lengths: Int64Array = table()
    offsets: Int32Array = table()  # of each city's candidates, which are sorted by length
    near: Int32Array = table()
    near_lengths: Int64Array = table()
    x: Int32Array = row()
    cost: int = row()

    def distance(self, a: int, b: int) -> int:
        if self.rule == MATRIX:
            return self.matrix[a * self.n + b]
        if self.irregular:
            for at in range(self.odd_offsets[a], self.odd_offsets[a + 1]):
                if self.odd_cities[at] == b:
                    return self.odd_lengths[at]
            if max(a, b) == self.made_up:
                return 0
        dx = self.points[3 * a] - self.points[3 * b]
        dy = self.points[3 * a + 1] - self.points[3 * b + 1]
        dz = self.points[3 * a + 2] - self.points[3 * b + 2]
        squared = dx * dx + dy * dy + dz * dz
        if self.rule == STRAIGHT:
            return int(math.sqrt(squared) + self.terms[0])
        if self.rule == STRAIGHT_UP:
            length = math.sqrt(squared)
            return int(length) + int(int(length) < length)
        if self.rule == GLOBE:  # the series of the arc over a chord
            s = squared * self.terms[1]
            return int(math.sqrt(squared) * (1 + s * (1 / 24 + s * (3 / 640 + s * 5 / 7168))))
        if self.rule == BLOCKS:
            return int(abs(dx) + abs(dy) + abs(dz) + self.terms[0])
        return int(max(abs(dx), abs(dy), abs(dz)) + self.terms[0])

    def length(self) -> int:
        total = self.distance(self.x[self.n - 1], self.x[0])
        for at in range(1, self.n):
            total += self.distance(self.x[at - 1], self.x[at])
        return total
