"""Row weighting local search for set cover, after Gao, Yao, Weise and Li (2015).

Columns are removed until one more could be added and still cost less than the incumbent. Then the
uncovered rows gain weight, and one of them gets a column. Columns are compared by weight per cost,
and a tie goes to the one flipped longest ago. The newest column is not removed. A removed column is
tabu until one of its rows has been covered or uncovered, which is called configuration checking.

The weights only steer: `cost` is always the true one. kernels/problems/setcover/weighted.h makes
the same choices.
"""

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Ints
from gpugrasp.backends.rng import draw, mix
from gpugrasp.core.states import Weighted
from gpugrasp.data.fixed_point import capped_big_m
from gpugrasp.data.matrices import Sparse
from gpugrasp.problems.clauses.formula import Formula, ScoredSolution, scaled

_WORD = (1 << 32) - 1


class CoverFormula(Formula):
    """A formula whose rows are hard clauses, with what the weighted search needs of its costs."""

    def __init__(self, signs: Sparse, weights: Ints, costs: Ints, backend: Backend) -> None:
        # This limit keeps each column's score within 32 bits.
        self.max_weight = max(1, (1 << 30) // int(np.bincount(signs.indices).max(initial=1)))
        super().__init__(signs, len(weights), np.minimum(weights, self.max_weight), costs, backend)
        self.least_cost = int(costs.min())
        self.scaled_costs = backend.put(scaled(capped_big_m(costs), 2**40))
        ratios = (np.median(costs) or 1) / np.maximum(costs, 1e-9)
        inverse = np.clip(ratios, 1e-12, 1e12).astype(np.float32)
        self.inverse_costs = backend.put(inverse)
        self.arguments |= {
            "scaled_costs": self.scaled_costs,
            "inverse_costs": backend.put(inverse.view(np.int32)),
            "max_weight": self.max_weight,
            "block_bits": max(3, self.size.bit_length() // 3),
            "least_cost": self.least_cost,
        }


class SetCoverWeighted(ScoredSolution, Weighted):
    formula: CoverFormula

    def __init__(self, formula: CoverFormula, x: Array) -> None:
        super().__init__(formula, x, weighted=True)
        self.last_flip = self.backend.full(x.shape, 0) + self.backend.arange(formula.size)
        self.is_tabu = self.backend.full(x.shape, 0)
        self.newest = self.backend.full((x.shape[0],), -1)

    def _best(self, allowed: Array, ranks: Array) -> Array:
        xp = self.backend.xp
        least = xp.min(xp.where(allowed, ranks, xp.inf), axis=1, keepdims=True)
        return xp.argmin(xp.where(allowed & (ranks == least), self.last_flip, BLOCKED), axis=1)

    def _columns_of_a_row(self, salt: Array) -> Array:
        """Marks the columns of a random uncovered row, which is the one with the least hash."""
        backend, xp, formula = self.backend, self.backend.xp, self.formula
        hashes = mix(salt[:, None] + backend.arange(formula.clauses) & _WORD) >> 1
        row = xp.argmin(xp.where(self.count[:, : formula.clauses] == 0, hashes, BLOCKED), axis=1)
        owner, column, _ = formula.literals.expand(row)
        marks = backend.full(self.x.shape, 0)
        return backend.set_at(marks, owner * formula.size + column, 0 * column + 1) == 1

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, formula = self.backend, self.backend.xp, self.formula
        removing = (self.violated == 0) | (
            (self.objective > 0) & (self.objective + formula.least_cost >= best)
        )
        self.increase_weights(1, ~removing, formula.max_weight)
        now = formula.size + step  # The times below n break the first ties by index.
        ratio = backend.cast(xp.abs(self.hard), "float32") * formula.inverse_costs
        is_newest = backend.arange(formula.size)[None, :] == self.newest[:, None]
        removed = self._best(self.x == 1, xp.where(is_newest, xp.inf, ratio))
        gains = xp.where(self.is_tabu == 1, 0 * ratio, -ratio)
        added = self._best(self._columns_of_a_row(draw(key, step, 0)), gains)
        column = xp.where(removing, removed, added)
        active = ~removing | xp.any(self.x == 1, axis=1)
        self.newest = xp.where(removing, self.newest, column)
        backend.assign_where(self.last_flip, column, backend.full(column.shape, now), active)
        uncovered = self.count == 0
        self.apply(column, active)
        trajectory, row = xp.nonzero(uncovered != (self.count == 0))
        owner, neighbour, _ = formula.literals.expand(row)
        flat = backend.take(trajectory, owner) * formula.size + neighbour
        touched = backend.add_at(backend.full(self.x.shape, 0), flat, 0 * flat + 1)
        self.is_tabu = xp.where(touched > 0, 0, self.is_tabu)
        backend.assign_where(self.is_tabu, column, backend.cast(removing), active)
