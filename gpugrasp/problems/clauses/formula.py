"""A formula on a device, and the tally of a solution, as in kernels/problems/clauses/formula.h."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.choice import choose_weighted
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation, Penalty, Workload
from gpugrasp.core.moves import MoveTable, flips
from gpugrasp.core.states import State
from gpugrasp.data.colouring import colour_order
from gpugrasp.data.matrices import Sparse
from gpugrasp.lazy import scipy
from gpugrasp.spaces.base import Space

_LONG_CLAUSE = 8  # literals; the graph of variables that meet grows with the square of this


class Lists:
    """Compressed rows. An entry is twice an index, plus 1 if the literal is negated."""

    def __init__(self, signs: Sparse, backend: Backend) -> None:
        self.backend = backend
        self.longest = int(np.diff(signs.indptr).max(initial=1))
        entries = np.append(2 * signs.indices + (signs.data < 0), 0)  # never empty
        self.starts = backend.put(signs.indptr.astype(np.int32))
        self.entries = backend.put(entries.astype(np.int32))

    @cached_property
    def _wide(self) -> tuple[Array, ...]:
        return self.backend.cast(self.starts), self.backend.cast(self.entries)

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


def _classes(signs: Sparse) -> tuple[Host, Host]:
    """The variables in runs that share no clause, and where each run starts."""
    marks = signs.astype(bool)
    return colour_order(scipy.sparse.csr_array(marks.T @ marks), Clock())


class Formula:
    """Minimise linear . x plus the weight of the false soft clauses.

    signs[c, v] is 1 or -1 where clause c has v or its negation; the first `hard` must hold.
    Their weights are where they start in a weighted search.
    """

    def __init__(
        self, signs: Sparse, hard: int, weights: Ints, linear: Ints, backend: Backend
    ) -> None:
        self.backend = backend
        self.hard = hard
        self.clauses, self.size = signs.shape
        self.literals = Lists(signs, backend)
        self.occurrences = Lists(scipy.sparse.csr_array(signs.T), backend)
        self.weights = backend.put(np.append(weights, 0))
        self.linear = backend.put(linear)
        self.penalty = Penalty.above(int(weights[hard:].sum()) + int(np.abs(linear).sum()))
        degree = 1 + signs.nnz // self.size
        lengths = np.diff(signs.indptr).astype(np.int64)
        meetings = int(lengths @ lengths)
        short = not hard and 0 < meetings <= _LONG_CLAUSE * signs.nnz
        order, starts = _classes(signs) if short else (np.zeros(1), np.zeros(1))
        self.sweep_order = order if short else None
        # A warp takes each flip of a class, and about one trial in eight is a flip.
        flips_at_once = self.size // (len(starts) - 1) // 8 if short else 1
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
            "reach": meetings // self.size,
        }
        self.arguments = {f"f.{name}": value for name, value in members.items()}


class ClauseFormulation(Formulation):
    """Move v flips variable v of a formula."""

    def __init__(self, space: Space, formula: Formula) -> None:
        moves = MoveTable(formula.backend, flips(space.n), space.n, order=formula.sweep_order)
        super().__init__(formula.backend, space, moves)
        self.formula = formula
        self.infeasible_from = formula.penalty.infeasible_from if formula.hard else BLOCKED

    def state(self, x: Array, clock: Clock) -> State:
        return ClauseState(self.formula, x)


class Tally:
    """A solution, with what each flip would change: `soft` in cost, and `hard` in the weight of
    the broken hard clauses. That weight is 1 for each, unless `weighted`."""

    def __init__(self, formula: Formula, x: Array, weighted: bool) -> None:
        self.formula = formula
        self.backend = formula.backend
        self.x = formula.backend.copy(x)
        backend = formula.backend
        rows = x.shape[0]
        bits = backend.cast(x)
        self._width = formula.clauses + 1
        weights = formula.weights
        if not weighted:
            weights = formula.backend.xp.where(
                backend.arange(self._width) < formula.hard, 1, weights
            )
        self.weights = backend.full((rows, 1), 0) + weights
        self.count = backend.full((rows, self._width), 0)
        self.soft = formula.linear * (1 - 2 * bits)
        self.hard = backend.full(x.shape, 0)
        self.objective = formula.backend.xp.sum(formula.linear * bits, axis=1)
        self.broken = backend.full((rows,), 0)
        clauses = backend.arange(formula.clauses)
        for row in range(rows):
            self._book(backend.full(clauses.shape, row), clauses, 1)

    @property
    def total(self) -> Array:
        return self.formula.penalty(self.backend, self.objective, self.broken)

    def _book(self, row: Array, clause: Array, sign: int) -> None:
        """Counts the true literals of these clauses, and adds or removes their part in all sums."""
        backend, xp, formula = self.backend, self.backend.xp, self.formula
        owner, variable, negated = formula.literals.expand(clause)
        owners_row = backend.take(row, owner)
        holds = backend.cast(self.x[owners_row, variable]) ^ negated
        count = backend.sum_by(owner, holds, clause.shape[0])
        self.count = backend.set_at(self.count, row * self._width + clause, count)
        weight = sign * self.weights[row, clause]
        hard = clause < formula.hard
        self.broken = backend.add_at(self.broken, row, sign * backend.cast(hard & (count == 0)))
        self.objective = backend.add_at(
            self.objective, row, xp.where(hard | (count > 0), 0, weight)
        )

        count, weight, hard = (backend.take(array, owner) for array in (count, weight, hard))
        change = xp.where(count == 0, -weight, xp.where(count == 1, weight * holds, 0))
        flat = owners_row * formula.size + variable
        if formula.hard:
            self.hard = backend.add_at(self.hard, flat, xp.where(hard, change, 0))
        if formula.hard < formula.clauses:
            self.soft = backend.add_at(self.soft, flat, xp.where(hard, 0, change))

    def flip(self, variable: Array, active: Array) -> None:
        backend, xp, formula = self.backend, self.backend.xp, self.formula
        rows = xp.nonzero(active)[0]
        owner, clause, _ = formula.occurrences.expand(backend.take(variable, rows))
        row = backend.take(rows, owner)
        bit = backend.pick(self.x, variable)
        self._book(row, clause, -1)
        backend.assign_where(self.x, variable, 1 - bit, active)
        change = xp.where(
            active, backend.take(formula.linear, variable) * (1 - 2 * backend.cast(bit)), 0
        )
        self.objective = self.objective + change
        backend.assign(self.soft, variable, backend.pick(self.soft, variable) - 2 * change)
        self._book(row, clause, 1)

    def draw_broken(self, random: Array) -> Array:
        """A broken hard clause, drawn uniformly; clause 0 if there is none."""
        return choose_weighted(
            self.backend, self.count[:, : max(self.formula.hard, 1)] == 0, random
        )

    def press(self, amount: int, active: Array, heaviest: int = BLOCKED) -> None:
        """Adds to the weight of each broken hard clause that is lighter than `heaviest`."""
        backend = self.backend
        pressed = (self.count == 0) & (self.weights < heaviest) & active[:, None]
        row, clause = backend.xp.nonzero(pressed[:, : self.formula.hard])
        self.weights = backend.add_at(
            self.weights, row * self._width + clause, backend.full(row.shape, amount)
        )
        owner, variable, _ = self.formula.literals.expand(clause)
        flat = backend.take(row, owner) * self.formula.size + variable
        self.hard = backend.add_at(self.hard, flat, backend.full(flat.shape, -amount))


class ClauseState(Tally, State):
    def __init__(self, formula: Formula, x: Array) -> None:
        super().__init__(formula, x, weighted=False)
        self.cost = self.total

    def deltas(self, moves: Array | None = None) -> Array:
        if moves is None:
            return self.formula.penalty(self.backend, self.soft, self.hard)
        return self.formula.penalty(
            self.backend, self.backend.pick(self.soft, moves), self.backend.pick(self.hard, moves)
        )

    def apply(self, move: Array, active: Array) -> None:
        self.flip(move, active)
        self.cost = self.total

    def toward(self, guide: State) -> Array:
        return self.x != guide.x


def scaled(values: Host, top: float) -> Ints:
    """Integers in the same proportions, the largest of which is about `top`."""
    factor = top / max(float(np.abs(values).max(initial=0)), 1e-300)
    return np.rint(values * min(factor, top)).astype(np.int64)
