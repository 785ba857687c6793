"""Scales an integer program to whole numbers, and makes the tables that its routines take."""

from typing import Any

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Workload
from gpugrasp.core.rescored import RescoredFormulation
from gpugrasp.data.fixed_point import fit, largest_ordinary, lower_big_m
from gpugrasp.errors import warn
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer import PROGRAM, tuning
from gpugrasp.problems.integer.presolve import Reduction
from gpugrasp.problems.integer.prices import Prices
from gpugrasp.problems.integer.program import TOLERANCE, Program, with_products
from gpugrasp.problems.integer.solution import MAX_VIOLATION
from gpugrasp.problems.integer.space import Integers

_NO_BOUND = 2.0**61  # This stands for a constraint's missing bound.
# These clear decimals, and fractions whose denominators divide 720,720, as all from 1 to 16 do.
_DENOMINATORS = (10**2, 10**4, 10**6, 720_720, 10**9, 720_720 * 10**3)
_NARROW = 8  # A general move can give any value to a variable that has at most this many.
_DENSE = 1500  # With at most this many variables, the pairs may also be kept in a dense matrix.


class _Constraints:
    """The constraints in whole numbers. Each is multiplied by its entry of `scale`.

    A constraint of whole numbers, decimals or simple fractions stays exact. Any other is scaled as
    far as 64 bits allow, and gets half of the tolerance.
    """

    def __init__(self, program: Program) -> None:
        a, owners = program.a, program.entry_constraints
        largest = np.maximum(np.maximum(-program.lower, program.upper), 1)
        magnitude = np.maximum(abs(a) @ largest, 1e-200)
        whole = (program.constraint_sums(a.data % 1 != 0) == 0) & (magnitude < LIMIT)
        denominator = _denominators(program, LIMIT / magnitude)
        finest = np.ldexp(1.0, np.frexp(LIMIT / magnitude / denominator)[1] - 1)
        scale = np.where(whole, 1, denominator * finest)
        cleared = a.data * denominator[owners]
        cleared = np.where(denominator[owners] > 1, np.rint(cleared), cleared)
        coefficients = np.rint(cleared * (scale / denominator)[owners]).astype(np.int64)
        self.a = scipy.sparse.csr_array((coefficients, a.indices.copy(), a.indptr.copy()), a.shape)
        self.a.eliminate_zeros()
        low, high = (
            np.clip(side, -_NO_BOUND / scale, _NO_BOUND / scale) * scale
            for side in (program.least - TOLERANCE / 2, program.most + TOLERANCE / 2)
        )
        self.least, self.most = np.ceil(low).astype(np.int64), np.floor(high).astype(np.int64)
        lengths = np.maximum(np.diff(a.indptr), 1)
        sizes = program.constraint_sums(np.abs(a.data)) * scale
        self.mean_coefficient = np.maximum(sizes / lengths, 1).astype(np.int64)
        spans = np.abs(a.data) * (program.upper - program.lower)[a.indices]
        widest = np.zeros(len(scale))
        np.maximum.at(widest, owners, spans)
        self.arguments = {
            "m": len(scale),
            "nonzeros": a.nnz,
            "least": self.least,
            "most": self.most,
            "mean_coefficient": self.mean_coefficient,
            "widest": np.ceil(widest * scale).astype(np.int64),
            **_sparse_rows("constraints", self.a),
            **_sparse_rows("columns", self.a.tocsc()),
        }
        self.scale = scale


class _Objective:
    """The objective in whole numbers of `unit`. A typical variable changes it by `slope`."""

    def __init__(self, program: Program) -> None:
        n, q = len(program.c), program.q.tocoo()
        largest = np.maximum(np.maximum(-program.lower, program.upper), 1)
        spans = np.concatenate([largest, largest[q.row] * largest[q.col]])
        values = lower_big_m(np.concatenate([program.c, q.data]), spans.sum())
        fixed = fit(values, "costs", [8 * float(np.abs(values) @ spans) / LIMIT])
        if fixed.error > 0.5 and not (values % 1).any():
            warn(
                f"over the variables' ranges the objective needs more than 64 bits, so the search "
                f"moves each whole cost by up to {fixed.error:.2g}; the objective that is reported "
                "is exact, but a better solution may be missed. Give the variables tighter bounds"
            )
        whole = fixed.integers(values).astype(np.int64)
        self.c = whole[:n]
        self.q = scipy.sparse.csr_array((whole[n:], (q.row, q.col)), (n, n))
        strict = scipy.sparse.triu(self.q, 1)
        pairs = scipy.sparse.csr_array(strict + strict.T)
        pairs.sort_indices()
        dense = bool(q.nnz) and n <= _DENSE and n * n <= 64 * pairs.nnz
        self.arguments = {
            "linear": self.c,
            "squares": self.q.diagonal(),
            "is_quadratic": q.nnz > 0,
            "is_dense": dense,
            "dense_pairs": pairs.toarray() if dense else whole[:0],
            **_sparse_rows("pairs", pairs),
        }
        slopes = np.abs(self.c + self.q.diagonal()) + abs(pairs).sum(axis=1) / 4
        slopes = np.minimum(slopes[slopes > 0], largest_ordinary(slopes))
        self.slope = float(slopes.mean()) if len(slopes) else 1.0
        self.unit = float(fixed.unit)


class ProgramFormulation(RescoredFormulation):
    """Every infeasible solution costs more than any feasible one, and more as its violations grow.

    In a general move, options 0 and 1 shift a variable down and up by one. If its range is narrow,
    option 2 + k sets it to its lower bound plus k.
    """

    kernel = PROGRAM
    infeasible_from = LIMIT // 2
    space: Integers

    def __init__(
        self,
        program: Program,
        reduction: Reduction,
        products: list[tuple[int, ...]],
        backend: Backend,
        clock: Clock,
    ) -> None:
        """`reduction` leads back to the user's variables, which are followed by the `products`."""
        n = len(program.c)
        lower, upper = program.lower.astype(np.int32), program.upper.astype(np.int32)
        spans = upper - lower
        self._narrow = (spans > 1) & (spans < _NARROW)
        values = int(spans[self._narrow].max(initial=-1)) + 1
        super().__init__(backend, Integers(n, lower, upper), 2 + values, "shift")
        self._reduction = reduction
        self._products = products
        prices = Prices.of(program, clock)
        self._constraints = _Constraints(program)
        self._objective = _Objective(program)
        self._nearest_zero = np.clip(0, lower, upper).astype(np.int32)
        distance = np.abs(prices.relaxed - self._nearest_zero)
        duals = prices.duals / self._constraints.scale / self._objective.unit
        self.add_arguments(
            n=n,
            infeasible_from=self.infeasible_from,
            lower=lower,
            upper=upper,
            relaxed=prices.relaxed.astype(np.float64),
            ranks=prices.ranks.astype(np.int32),
            fractional=prices.fractional,
            priority=np.argsort(-np.minimum(distance, 1), kind="stable").astype(np.int32),
            support=np.count_nonzero(distance),
            initial_weights=duals + self._objective.slope / self._constraints.mean_coefficient,
            groups=_groups(program),
            **self._constraints.arguments,
            **self._objective.arguments,
        )
        nonzeros = program.a.nnz + program.q.nnz // 4
        self.tunings = tuning.approaches(n, nonzeros, prices.solved)
        self.additions = 1 + n // 64
        load = 10 * (n + nonzeros)
        self.work = Workload(
            load=load, addition=64 * load // n, serial=10_000, delta=load, greedy=load
        )

    def costs(self, rows: Host) -> Ints:
        x = rows.T.astype(np.int64)
        activity = (self._constraints.a @ x).T
        excess = np.maximum(self._constraints.least - activity, activity - self._constraints.most)
        total = np.clip(-(-excess // self._constraints.mean_coefficient), 0, MAX_VIOLATION).sum(1)
        objective = self._objective.c @ x + (x * (self._objective.q @ x)).sum(axis=0)
        return np.asarray(np.where(total > 0, self.infeasible_from + total, objective))

    def first_row(self) -> Host:
        return np.asarray(self._nearest_zero)

    def moved(self, rows: Host, place: Ints, option: Ints) -> Host:
        each = np.arange(len(rows))
        old, lower = rows[each, place], self.space.lower[place]
        new = np.where(self._narrow[place], lower + option - 2, old)
        new = np.where(option < 2, old + 2 * option - 1, new)
        changed = rows.copy()
        changed[each, place] = np.clip(new, lower, self.space.upper[place])
        return changed

    def undoing(self, rows: Host, place: Ints, option: Ints) -> Ints:
        old = rows[np.arange(len(rows)), place] - self.space.lower[place]
        return np.where((option < 2) | ~self._narrow[place], 1 - option % 2, 2 + old)

    def approaching(self, rows: Host, guides: Host) -> Host:
        values = (guides - self.space.lower)[:, :, None] == np.arange(self.options - 2)
        return np.dstack([guides < rows, guides > rows, values])

    def decode(self, row: Host) -> Ints:
        return self._reduction.restored(row)[: -len(self._products) or None].astype(np.int64)

    def encode(self, solution: Ints) -> Host:
        kept = with_products(solution, self._products)[self._reduction.kept]
        return np.asarray(np.clip(kept, self.space.lower, self.space.upper).astype(np.int32))


def _denominators(program: Program, most: Host) -> Host:
    """Returns for each constraint a number up to `most` that makes its coefficients whole, or 1."""
    found = np.ones(len(most))
    unsettled = program.constraint_sums(program.a.data % 1 != 0) > 0
    for denominator in _DENOMINATORS:
        if not unsettled.any():
            break
        cleared = program.a.data * denominator
        off = (np.abs(cleared - np.rint(cleared)) > 1e-15 * np.abs(cleared)) | (abs(cleared) > 1e14)
        settled = unsettled & (program.constraint_sums(off) == 0) & (denominator <= most)
        found[settled] = denominator
        unsettled &= ~settled
    return found


def _sparse_rows(name: str, matrix: Any) -> dict[str, Host]:
    return {
        f"{name}_offsets": matrix.indptr.astype(np.int32),
        f"{name}_columns": matrix.indices.astype(np.int32),
        f"{name}_values": matrix.data.astype(np.int64),
    }


def exactly_one(program: Program) -> Host:
    """Marks the constraints that ask for exactly one of some bits to be 1."""
    a = program.a
    others = program.constraint_sums((a.data != 1) | ~program.binary[a.indices])
    return np.asarray((others == 0) & (program.least == 1) & (program.most == 1))


def _groups(program: Program) -> Host:
    """Chooses exactly-one constraints that share no variable, and returns each variable's or -1."""
    a = program.a
    groups = np.full(len(program.c), -1, np.int32)
    for i in np.flatnonzero(exactly_one(program)).tolist():
        members = a.indices[a.indptr[i] : a.indptr[i + 1]]
        if groups[members].max(initial=-1) < 0:
            groups[members] = i
    return groups
