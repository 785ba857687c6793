"""Row weighting, as in kernels/problems/setcover/weighted.h."""

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Ints
from gpugrasp.backends.rng import draw, mix
from gpugrasp.core.states import Weighted
from gpugrasp.data.fixed_point import capped_big_m
from gpugrasp.data.matrices import Sparse
from gpugrasp.problems.clauses.formula import Formula, Tally, scaled

_WORD = (1 << 32) - 1


class Cover(Formula):
    """A formula whose rows are hard clauses, with what the weighted search needs of its costs."""

    def __init__(self, signs: Sparse, weights: Ints, costs: Ints, backend: Backend) -> None:
        self.heaviest = max(1, (1 << 30) // int(np.bincount(signs.indices).max(initial=1)))
        super().__init__(signs, len(weights), np.minimum(weights, self.heaviest), costs, backend)
        self.least_cost = int(costs.min())
        self.price = backend.put(scaled(capped_big_m(costs), 2**40))
        ratios = (np.median(costs) or 1) / np.maximum(costs, 1e-9)
        inverse = np.clip(ratios, 1e-12, 1e12).astype(np.float32)
        self.inverse = backend.put(inverse)
        self.arguments |= {
            "price": self.price,
            "inverse": backend.put(inverse.view(np.int32)),
            "heaviest": self.heaviest,
            "block_bits": max(3, self.size.bit_length() // 3),
            "least_cost": self.least_cost,
        }


class SetCoverWeighted(Tally, Weighted):
    """After Gao, Yao, Weise and Li. Columns leave until one more could join and still cost less
    than the best. Then the uncovered rows gain weight, and one of them gets a column. Choices go by
    weight per cost, and ties to the column that has stood still the longest. The newest column does
    not leave, and one that has left does not return until one of its rows has been covered or
    uncovered."""

    formula: Cover

    def __init__(self, formula: Cover, x: Array) -> None:
        super().__init__(formula, x, weighted=True)
        self.cost = self.total
        self.stamp = formula.backend.full(x.shape, 0) + formula.backend.arange(formula.size)
        self.barred = formula.backend.full(x.shape, 0)
        self.newest = formula.backend.full((x.shape[0],), -1)

    def _best(self, allowed: Array, ranks: Array) -> Array:
        xp = self.backend.xp
        least = xp.min(xp.where(allowed, ranks, xp.inf), axis=1, keepdims=True)
        return xp.argmin(xp.where(allowed & (ranks == least), self.stamp, BLOCKED), axis=1)

    def _columns_of_a_row(self, salt: Array) -> Array:
        """Marks those of an uncovered row. It is the one with the least hash."""
        backend, xp, formula = self.backend, self.backend.xp, self.formula
        hashes = mix(salt[:, None] + backend.arange(formula.clauses) & _WORD) >> 1
        row = xp.argmin(xp.where(self.count[:, : formula.clauses] == 0, hashes, BLOCKED), axis=1)
        owner, column, _ = formula.literals.expand(row)
        marks = backend.full(self.x.shape, 0)
        return backend.set_at(marks, owner * formula.size + column, 0 * column + 1) == 1

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, formula = self.backend, self.backend.xp, self.formula
        removing = (self.broken == 0) | (
            (self.objective > 0) & (self.objective + formula.least_cost >= best)
        )
        self.press(1, ~removing, formula.heaviest)
        now = formula.size + step
        ratio = backend.cast(xp.abs(self.hard), "float32") * formula.inverse
        locked = backend.arange(formula.size)[None, :] == self.newest[:, None]
        leaving = self._best(self.x == 1, xp.where(locked, xp.inf, ratio))
        gains = xp.where(self.barred == 1, 0 * ratio, -ratio)
        joining = self._best(self._columns_of_a_row(draw(key, step, 0)), gains)
        column = xp.where(removing, leaving, joining)
        active = ~removing | xp.any(self.x == 1, axis=1)
        self.newest = xp.where(removing, self.newest, column)
        backend.assign_where(self.stamp, column, backend.full(column.shape, now), active)
        uncovered = self.count == 0
        self.flip(column, active)
        trajectory, row = xp.nonzero(uncovered != (self.count == 0))
        owner, freed, _ = formula.literals.expand(row)
        flat = backend.take(trajectory, owner) * formula.size + freed
        touched = backend.add_at(backend.full(self.x.shape, 0), flat, 0 * flat + 1)
        self.barred = xp.where(touched > 0, 0, self.barred)
        backend.assign_where(self.barred, column, backend.cast(removing), active)
        self.cost = self.total
