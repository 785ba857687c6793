"""A formula on a device, and solutions that keep the delta of every flip.

This is the array code of kernels/problems/clauses/formula.h.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation, Penalty, Workload
from gpugrasp.core.moves import MoveTable, flips
from gpugrasp.core.states import State
from gpugrasp.data.colouring import colour_order
from gpugrasp.data.matrices import Sparse
from gpugrasp.lazy import scipy
from gpugrasp.spaces.base import Space

# Variables are coloured only where clauses have at most about so many literals, since the graph of
# those that share a clause grows with the square of this.
_LONG_CLAUSE = 8


class LiteralLists:
    """Compressed rows. An entry is twice an index, plus 1 if the literal is negated."""

    def __init__(self, signs: Sparse, backend: Backend) -> None:
        self.backend = backend
        self.longest = int(np.diff(signs.indptr).max(initial=1))
        # A spare entry keeps the array from being empty.
        entries = np.append(2 * signs.indices + (signs.data < 0), 0)
        self.starts = backend.put(signs.indptr.astype(np.int32))
        self.entries = backend.put(entries.astype(np.int32))

    @cached_property
    def _int64(self) -> tuple[Array, ...]:
        return self.backend.cast(self.starts), self.backend.cast(self.entries)

    def span(self, rows: Array) -> tuple[Array, Array]:
        return self.backend.take(self._int64[0], rows), self.backend.take(self._int64[0], rows + 1)

    def index_at(self, positions: Array) -> Array:
        return self.backend.take(self._int64[1], positions) >> 1

    def expand(self, rows: Array) -> tuple[Array, Array, Array]:
        """For each entry of a flat list of rows, returns which of them holds it, its index, and
        whether it is negated."""
        owner, positions = self.backend.ranges(*self.span(rows))
        entries = self.backend.take(self._int64[1], positions)
        return owner, entries >> 1, entries & 1

    def sums(self, rows: Array, term: Callable[[Array, Array, Array], Array]) -> Array:
        """Sums term(trajectory, index, negated) over the entries of each of `rows`: [batch, k]."""
        count, k = rows.shape
        owner, index, negated = self.expand(self.backend.xp.reshape(rows, (-1,)))
        sums = self.backend.sum_by(owner, term(owner // k, index, negated), count * k)
        return self.backend.xp.reshape(sums, rows.shape)


class Formula:
    """Minimise linear . x plus the weight of the false soft clauses.

    signs[c, v] is 1 or -1 where clause c has v or its negation. The first `hard` clauses must hold,
    and their entries of `weights` are those with which a weighted search starts.
    """

    def __init__(
        self, signs: Sparse, hard: int, weights: Ints, linear: Ints, backend: Backend
    ) -> None:
        self.backend = backend
        self.hard = hard
        self.clauses, self.size = signs.shape
        self.literals = LiteralLists(signs, backend)
        self.occurrences = LiteralLists(scipy.sparse.csr_array(signs.T), backend)
        self.weights = backend.put(np.append(weights, 0))
        self.linear = backend.put(linear)
        self.penalty = Penalty.above(int(weights[hard:].sum()) + int(np.abs(linear).sum()))
        degree = 1 + signs.nnz // self.size
        lengths = np.diff(signs.indptr).astype(np.int64)
        pairs = int(lengths @ lengths)  # This counts the pairs of literals that share a clause.
        coloured = not hard and 0 < pairs <= _LONG_CLAUSE * signs.nnz
        order, starts = _colour_classes(signs) if coloured else (np.zeros(1), np.zeros(1))
        self.sweep_order = order if coloured else None
        # A warp takes each flip of a class, and about one trial in eight is a flip.
        flips_at_once = self.size // (len(starts) - 1) // 8 if coloured else 1
        self.work = Workload(
            load=8 * (signs.nnz + self.size),
            move=degree * (16 + signs.nnz // max(self.clauses, 1)),
            greedy=4 * degree,
            delta=2,
            sweeping_threads=32 * max(flips_at_once, 1),
        )
        members = {
            "n": self.size,
            "m": self.clauses,
            "hard": self.hard,
            "literals.starts": self.literals.starts,
            "literals.entries": self.literals.entries,
            "occurrences.starts": self.occurrences.starts,
            "occurrences.entries": self.occurrences.entries,
            "weights": self.weights,
            "linear": self.linear,
            **self.penalty.arguments,
            "classes.order": backend.put(order.astype(np.int32)),
            "classes.starts": backend.put(starts.astype(np.int32)),
            "classes.count": len(starts) - 1,
            "mean_neighbours": pairs // self.size,
        }
        self.arguments = {f"f.{name}": value for name, value in members.items()}


def _colour_classes(signs: Sparse) -> tuple[Host, Host]:
    """Returns the variables in runs that share no clause, and where each run starts."""
    incidence = signs.astype(bool)
    return colour_order(scipy.sparse.csr_array(incidence.T @ incidence), Clock())


class ClauseFormulation(Formulation):
    """Move v flips variable v of a formula."""

    def __init__(self, space: Space, formula: Formula) -> None:
        moves = MoveTable(formula.backend, flips(space.n), space.n, order=formula.sweep_order)
        super().__init__(formula.backend, space, moves)
        self.formula = formula
        self.infeasible_from = formula.penalty.infeasible_from if formula.hard else BLOCKED

    def state(self, x: Array, clock: Clock) -> State:
        return ClauseState(self.formula, x, weighted=False)


class ScoredSolution:
    """A batch of solutions, with what each flip would change.

    `soft` and `hard` are [batch, n]. They hold each flip's change in the objective, and in the
    weight of the violated hard clauses. That weight is 1 for each clause, unless `weighted`.
    `weights` and `count`, the number of true literals, are [batch, m + 1].
    """

    def __init__(self, formula: Formula, x: Array, weighted: bool) -> None:
        backend = self.backend = formula.backend
        self.formula = formula
        self.x = backend.copy(x)
        bits = backend.cast(x)
        weights = formula.weights
        if not weighted:
            weights = backend.xp.where(
                backend.arange(formula.clauses + 1) < formula.hard, 1, weights
            )
        self.weights = backend.full((x.shape[0], 1), 0) + weights
        self.count = backend.full(self.weights.shape, 0)
        self.soft = formula.linear * (1 - 2 * bits)
        self.hard = backend.full(x.shape, 0)
        self.objective = backend.xp.sum(formula.linear * bits, axis=1)
        self.violated = backend.full((x.shape[0],), 0)
        clauses = backend.arange(formula.clauses)
        for trajectory in range(x.shape[0]):
            self._add_clauses(backend.full(clauses.shape, trajectory), clauses, 1)
        self.cost = formula.penalty(backend, self.objective, self.violated)

    def _add_clauses(self, trajectory: Array, clause: Array, sign: int) -> None:
        """Counts the true literals of these clauses, and adds their terms, times `sign`, to all
        the sums."""
        backend, xp, formula = self.backend, self.backend.xp, self.formula
        owner, variable, negated = formula.literals.expand(clause)
        of_literal = backend.take(trajectory, owner)
        holds = backend.cast(self.x[of_literal, variable]) ^ negated
        count = backend.sum_by(owner, holds, clause.shape[0])
        self.count = backend.set_at(self.count, trajectory * self.count.shape[1] + clause, count)
        weight = sign * self.weights[trajectory, clause]
        hard = clause < formula.hard
        self.violated = backend.add_at(
            self.violated, trajectory, sign * backend.cast(hard & (count == 0))
        )
        self.objective = backend.add_at(
            self.objective, trajectory, xp.where(hard | (count > 0), 0, weight)
        )

        count, weight, hard = (backend.take(array, owner) for array in (count, weight, hard))
        change = xp.where(count == 0, -weight, xp.where(count == 1, weight * holds, 0))
        flat = of_literal * formula.size + variable
        if formula.hard:
            self.hard = backend.add_at(self.hard, flat, xp.where(hard, change, 0))
        if formula.hard < formula.clauses:
            self.soft = backend.add_at(self.soft, flat, xp.where(hard, 0, change))

    def apply(self, move: Array, active: Array) -> None:
        backend, xp, formula = self.backend, self.backend.xp, self.formula
        moving = xp.nonzero(active)[0]
        owner, clause, _ = formula.occurrences.expand(backend.take(move, moving))
        trajectory = backend.take(moving, owner)
        bit = backend.pick(self.x, move)
        self._add_clauses(trajectory, clause, -1)
        backend.assign_where(self.x, move, 1 - bit, active)
        change = xp.where(
            active, backend.take(formula.linear, move) * (1 - 2 * backend.cast(bit)), 0
        )
        self.objective = self.objective + change
        backend.assign(self.soft, move, backend.pick(self.soft, move) - 2 * change)
        self._add_clauses(trajectory, clause, 1)
        self.cost = formula.penalty(backend, self.objective, self.violated)

    def increase_weights(self, amount: int, active: Array, limit: int = BLOCKED) -> None:
        """Adds to the weight of each violated hard clause whose weight is below the limit."""
        backend = self.backend
        rising = (self.count == 0) & (self.weights < limit) & active[:, None]
        trajectory, clause = backend.xp.nonzero(rising[:, : self.formula.hard])
        flat = trajectory * self.weights.shape[1] + clause
        self.weights = backend.add_at(self.weights, flat, backend.full(flat.shape, amount))
        owner, variable, _ = self.formula.literals.expand(clause)
        flat = backend.take(trajectory, owner) * self.formula.size + variable
        self.hard = backend.add_at(self.hard, flat, backend.full(flat.shape, -amount))


class ClauseState(ScoredSolution, State):
    def deltas(self, moves: Array | None = None) -> Array:
        if moves is None:
            return self.formula.penalty(self.backend, self.soft, self.hard)
        return self.formula.penalty(
            self.backend, self.backend.pick(self.soft, moves), self.backend.pick(self.hard, moves)
        )

    def toward(self, guide: State) -> Array:
        return self.x != guide.x


def scaled(values: Host, top: float) -> Ints:
    """Returns integers in the same proportions, the largest of which is about `top`."""
    factor = top / max(float(np.abs(values).max(initial=0)), 1e-300)
    return np.rint(values * min(factor, top)).astype(np.int64)
