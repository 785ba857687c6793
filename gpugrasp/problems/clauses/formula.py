"""A formula on a device, and the tally of a solution, as in kernels/problems/clauses.h."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.choice import choose_weighted
from gpugrasp.problems.matrices import Sparse
from gpugrasp.problems.protocol import Model, Penalty, State


class Lists:
    """Compressed rows. An entry is twice an index, plus 1 if the literal is negated."""

    def __init__(self, signs: Sparse, backend: Backend) -> None:
        self.backend, self.longest = backend, int(np.diff(signs.indptr).max(initial=1))
        entries = np.append(2 * signs.indices + (signs.data < 0), 0)  # never empty
        self.arguments = tuple(backend.put(a.astype(np.int32)) for a in (signs.indptr, entries))

    @cached_property
    def _wide(self) -> tuple[Array, ...]:
        return tuple(self.backend.cast(array) for array in self.arguments)

    def span(self, rows: Array) -> tuple[Array, Array]:
        return self.backend.take(self._wide[0], rows), self.backend.take(self._wide[0], rows + 1)

    def index_at(self, places: Array) -> Array:
        return self.backend.take(self._wide[1], places) >> 1

    def expand(self, rows: Array) -> tuple[Array, Array, Array]:
        """For each entry of a flat list of rows: which of them, its index, and its sign bit."""
        owner, places = self.backend.ranges(*self.span(rows))
        entries = self.backend.take(self._wide[1], places)
        return owner, entries >> 1, entries & 1

    def sums(self, rows: Array, term: Callable[[Array, Array, Array], Array]) -> Array:
        """For rows [batch, k], the sums of term(trajectory, index, sign bit) over their entries."""
        xp, (count, k) = self.backend.xp, rows.shape
        owner, index, negated = self.expand(xp.reshape(rows, (-1,)))
        sums = self.backend.sum_by(owner, term(owner // k, index, negated), count * k)
        return xp.reshape(sums, rows.shape)


class ClauseModel(Model):
    """Minimise linear . x plus the weight of the false soft clauses. Move v flips variable v.

    signs[c, v] is 1 or -1 where clause c has v or its negation; the first `hard` must hold.
    Their weights are where they start in a weighted search.
    """

    dtype = "int8"

    def __init__(
        self, signs: Sparse, hard: int, weights: Ints, linear: Ints, backend: Backend
    ) -> None:
        self.backend, self.hard = backend, hard
        self.clauses, self.size = signs.shape
        self.moves = self.attributes = self.size
        self.literals = Lists(signs, backend)
        self.occurrences = Lists(scipy.sparse.csr_array(signs.T), backend)
        self.weights, self.linear = backend.put(np.append(weights, 0)), backend.put(linear)
        self.penalty = Penalty.above(int(weights[hard:].sum()) + int(np.abs(linear).sum()))
        self.bar = self.penalty.bar if hard else BLOCKED
        degree = 1 + signs.nnz // self.size
        self.load_work = 8 * (signs.nnz + self.size)
        self.move_work = degree * (16 + signs.nnz // max(self.clauses, 1))
        self.greedy_work, self.delta_work = 4 * degree, 2

    @property
    def formula(self) -> tuple[Any, ...]:
        lists = (*self.literals.arguments, *self.occurrences.arguments)
        counts, penalty = (self.size, self.clauses, self.hard), self.penalty
        return *counts, *lists, self.weights, self.linear, penalty.weight, penalty.cap

    def state(self, x: Array) -> State:
        return ClauseState(self, x)


class Tally:
    """A solution, with what each flip would change: `soft` in cost, and `hard` in the weight of
    the broken hard clauses. That weight is 1 for each, unless `weighted`."""

    def __init__(self, model: ClauseModel, x: Array, weighted: bool) -> None:
        self.model, self.backend, self.x = model, model.backend, model.backend.copy(x)
        backend, xp, rows = model.backend, model.backend.xp, x.shape[0]
        bits, self._width = backend.cast(x), model.clauses + 1
        weights = model.weights
        if not weighted:
            weights = xp.where(backend.arange(self._width) < model.hard, 1, weights)
        self.weights = backend.full((rows, 1), 0) + weights
        self.count = backend.full((rows, self._width), 0)
        self.soft, self.hard = model.linear * (1 - 2 * bits), backend.full(x.shape, 0)
        self.objective, self.broken = xp.sum(model.linear * bits, axis=1), backend.full((rows,), 0)
        clauses = backend.arange(model.clauses)
        for row in range(rows):
            self._book(backend.full(clauses.shape, row), clauses, 1)

    @property
    def total(self) -> Array:
        return self.model.penalty(self.backend, self.objective, self.broken)

    def _book(self, row: Array, clause: Array, sign: int) -> None:
        """Counts the true literals of these clauses, and adds or removes their part in all sums."""
        backend, xp, model = self.backend, self.backend.xp, self.model
        owner, variable, negated = model.literals.expand(clause)
        owners_row = backend.take(row, owner)
        holds = backend.cast(self.x[owners_row, variable]) ^ negated
        count = backend.sum_by(owner, holds, clause.shape[0])
        self.count = backend.set_at(self.count, row * self._width + clause, count)
        weight, hard = sign * self.weights[row, clause], clause < model.hard
        self.broken = backend.add_at(self.broken, row, sign * backend.cast(hard & (count == 0)))
        self.objective = backend.add_at(
            self.objective, row, xp.where(hard | (count > 0), 0, weight)
        )

        count, weight, hard = (backend.take(array, owner) for array in (count, weight, hard))
        change = xp.where(count == 0, -weight, xp.where(count == 1, weight * holds, 0))
        flat = owners_row * model.size + variable
        if model.hard:
            self.hard = backend.add_at(self.hard, flat, xp.where(hard, change, 0))
        if model.hard < model.clauses:
            self.soft = backend.add_at(self.soft, flat, xp.where(hard, 0, change))

    def flip(self, variable: Array, active: Array) -> None:
        backend, xp, model = self.backend, self.backend.xp, self.model
        rows = xp.nonzero(active)[0]
        owner, clause, _ = model.occurrences.expand(backend.take(variable, rows))
        row, bit = backend.take(rows, owner), backend.pick(self.x, variable)
        self._book(row, clause, -1)
        backend.assign_where(self.x, variable, 1 - bit, active)
        change = xp.where(
            active, backend.take(model.linear, variable) * (1 - 2 * backend.cast(bit)), 0
        )
        self.objective = self.objective + change
        backend.assign(self.soft, variable, backend.pick(self.soft, variable) - 2 * change)
        self._book(row, clause, 1)

    def draw_broken(self, random: Array) -> Array:
        """A broken hard clause, drawn uniformly; clause 0 if there is none."""
        return choose_weighted(self.backend, self.count[:, : max(self.model.hard, 1)] == 0, random)

    def press(self, amount: int, active: Array) -> None:
        """Adds to the weight of each broken hard clause."""
        backend = self.backend
        row, clause = backend.xp.nonzero((self.count[:, : self.model.hard] == 0) & active[:, None])
        self.weights = backend.add_at(
            self.weights, row * self._width + clause, backend.full(row.shape, amount)
        )
        owner, variable, _ = self.model.literals.expand(clause)
        flat = backend.take(row, owner) * self.model.size + variable
        self.hard = backend.add_at(self.hard, flat, backend.full(flat.shape, -amount))


class ClauseState(Tally, State):
    def __init__(self, model: ClauseModel, x: Array) -> None:
        super().__init__(model, x, weighted=False)
        self.cost = self.total

    def deltas(self, moves: Array | None = None) -> Array:
        pick = self.backend.pick
        if moves is None:
            return self.model.penalty(self.backend, self.soft, self.hard)
        return self.model.penalty(self.backend, pick(self.soft, moves), pick(self.hard, moves))

    def apply(self, move: Array, active: Array) -> None:
        self.flip(move, active)
        self.cost = self.total

    def toward(self, guide: State) -> Array:
        return self.x != guide.x


def scaled(values: Host, top: float) -> Ints:
    """Integers in the same proportions, the largest of which is about `top`."""
    factor = top / max(float(np.abs(values).max(initial=0)), 1e-300)
    return np.rint(values * min(factor, top)).astype(np.int64)
