"""Row weighting, as in kernels/problems/setcover/weighted.h."""

from typing import TYPE_CHECKING

from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.rng import draw, mix
from gpugrasp.core.states import Weighted
from gpugrasp.problems.clauses.formula import Tally

if TYPE_CHECKING:
    from gpugrasp.problems.setcover.formulation import SetCoverFormulation

_WORD = (1 << 32) - 1


class SetCoverWeighted(Tally, Weighted):
    """After Gao, Yao, Weise and Li. Columns leave until one more could join and still cost less
    than the best. Then the uncovered rows gain weight, and one of them gets a column. Choices go by
    weight per cost, and ties to the column that has stood still the longest. The newest column does
    not leave, and one that has left does not return until one of its rows has been covered or
    uncovered."""

    formulation: "SetCoverFormulation"

    def __init__(self, formulation: "SetCoverFormulation", x: Array) -> None:
        super().__init__(formulation, x, weighted=True)
        self.cost = self.total
        self.stamp = formulation.backend.full(x.shape, 0) + formulation.backend.arange(
            formulation.size
        )
        self.barred = formulation.backend.full(x.shape, 0)
        self.newest = formulation.backend.full((x.shape[0],), -1)

    def _best(self, allowed: Array, ranks: Array) -> Array:
        xp = self.backend.xp
        least = xp.min(xp.where(allowed, ranks, xp.inf), axis=1, keepdims=True)
        return xp.argmin(xp.where(allowed & (ranks == least), self.stamp, BLOCKED), axis=1)

    def _columns_of_a_row(self, salt: Array) -> Array:
        """Marks those of an uncovered row. It is the one with the least hash."""
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        hashes = mix(salt[:, None] + backend.arange(formulation.clauses) & _WORD) >> 1
        row = xp.argmin(
            xp.where(self.count[:, : formulation.clauses] == 0, hashes, BLOCKED), axis=1
        )
        owner, column, _ = formulation.literals.expand(row)
        marks = backend.full(self.x.shape, 0)
        return backend.set_at(marks, owner * formulation.size + column, 0 * column + 1) == 1

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        removing = (self.broken == 0) | (
            (self.objective > 0) & (self.objective + formulation.least_cost >= best)
        )
        self.press(1, ~removing, formulation.heaviest)
        now = formulation.size + step
        ratio = backend.cast(xp.abs(self.hard), "float32") * formulation.inverse
        locked = backend.arange(formulation.size)[None, :] == self.newest[:, None]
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
        owner, freed, _ = formulation.literals.expand(row)
        flat = backend.take(trajectory, owner) * formulation.size + freed
        touched = backend.add_at(backend.full(self.x.shape, 0), flat, 0 * flat + 1)
        self.barred = xp.where(touched > 0, 0, self.barred)
        backend.assign_where(self.barred, column, backend.cast(removing), active)
        self.cost = self.total
