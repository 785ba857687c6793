"""An integer program, as the user states it."""

import functools
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Presolve, Problem, abridged, plain_solution
from gpugrasp.data import frames
from gpugrasp.data.axes import Axis
from gpugrasp.data.labels import checked_labels
from gpugrasp.data.matrices import numbers
from gpugrasp.errors import InputError, check_flag, check_number, warn
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer import arguments
from gpugrasp.problems.integer.bounds import tightened, with_dual_bounds, with_working_bounds
from gpugrasp.problems.integer.continuous import Continuous
from gpugrasp.problems.integer.formulation import ProgramFormulation
from gpugrasp.problems.integer.presolve import Reduction, presolved
from gpugrasp.problems.integer.program import (
    LARGEST_VALUE,
    TOLERANCE,
    Program,
    linearised,
    with_products,
)
from gpugrasp.problems.integer.recast import recast
from gpugrasp.problems.integer.space import Integers


class IntegerProgram(Problem):
    """Minimise c'x + x'Qx + offset over whole numbers, under linear constraints.

    A solution has a value for each variable. A constraint may miss its bounds by 1e-6.

    Parameters
    ----------
    c
        The cost of each variable.
    Q
        A square matrix, dense or sparse. It need not be symmetric.
    constraints
        SciPy's `LinearConstraint`, a tuple (A, lower, upper), or a list of those.
    bounds
        SciPy's `Bounds`, or a pair (lower, upper). By default, variables run from 0 upward.
    offset
        A constant in the objective.
    maximize
        Whether to seek the largest value instead.
    integrality
        0 for each variable that is continuous. That is accepted only if the variable is fixed, or
        is a slack: it costs nothing, and stands in one constraint.
    products
        Tuples of binary variables by index, with ~j for 1 - x[j]. For each, `c` and the constraints
        have one more column at their end, which stands for that product.
    labels
        Names for the variables.
    row_labels
        Names for the constraints, which are the rows of their matrices.
    name
        What results call this instance.

    Examples
    --------
    >>> knapsack = IntegerProgram([3, 4], constraints=([2, 3], None, 7), maximize=True)
    >>> solve(knapsack).solution.tolist()
    [2, 1]
    """

    kind = "integer-program"
    _space: Integers

    def __init__(
        self,
        c: Any,
        *,
        Q: Any = None,
        constraints: Any = None,
        bounds: Any = None,
        offset: float = 0,
        maximize: bool = False,
        integrality: Any = None,
        products: Iterable[Sequence[int]] = (),
        labels: Iterable[Hashable] | None = None,
        row_labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        self.name = name
        check_flag("maximize", maximize)
        check_number("offset", offset)
        self.sense = "maximize" if maximize else "minimize"
        self._sign = -1 if maximize else 1
        own = frames.index_labels(c.index) if frames.is_series(c) and hasattr(c, "index") else None
        costs = arguments.exact_floats(numbers(c, "c", 1), "c")
        self._products = [tuple(each) for each in products]
        columns, count = len(costs), len(self._products)
        self.n = n = columns - count
        if n < 1:
            raise InputError("there must be at least one variable")
        axis = Axis.of(n, labels, own)
        self.labels = axis.labels
        q = arguments.sparse(scipy.sparse.csr_array((n, n)) if Q is None else Q, "Q", n)
        if q.shape[0] != n:
            raise InputError(f"Q must have the shape {(n, n)}, not {q.shape}")
        q = (scipy.sparse.triu(q) + scipy.sparse.tril(q, -1).T).tocsr()
        q.resize((columns, columns))
        lower, upper = arguments.variable_bounds(bounds, n)
        lower, upper = np.append(lower, [0] * count), np.append(upper, [1] * count)
        a, least, most = arguments.linear_constraints(constraints, columns)
        self._row_labels = checked_labels(row_labels, len(least), "row_labels")
        given = Program(self._sign * costs, self._sign * q, a, least, most, lower, upper)
        integrality = axis.vector(1 if integrality is None else integrality, "integrality")
        self._continuous = Continuous(given, integrality, self._variable_name)
        program = self._continuous.reduced
        whole = np.ceil(program.lower - TOLERANCE), np.floor(program.upper + TOLERANCE)
        self._program = replace(program, lower=whole[0], upper=whole[1])
        self._offset = offset + self._sign * self._continuous.cost
        self._space = Integers(n, whole[0][:n], whole[1][:n], integrality == 0)
        self._check_variables()

    def _check_variables(self) -> None:
        lower, upper = self._program.lower, self._program.upper
        if (far := (lower > LARGEST_VALUE) | (upper < -LARGEST_VALUE)).any():
            raise InputError(
                f"{self._variable_name(int(np.argmax(far)))} must stay within 1e9 of 0"
            )
        bits = (lower >= 0) & (upper <= 1)
        bits[self._continuous.variables] = False
        for at, factors in enumerate(self._products):
            known = all(isinstance(j, int | np.integer) and -self.n <= j < self.n for j in factors)
            if not factors or not known:
                raise InputError(f"products[{at}] must list indices of variables, not {factors!r}")
            for j in factors:
                if not bits[max(j, ~j)]:
                    raise InputError(
                        f"{self._variable_name(max(j, ~j))} is in a product, but is not binary"
                    )

    def _variable_name(self, j: int) -> str:
        return f"variable {self.labels[j] if self.labels else int(j)!r}"

    def _constraint_name(self, i: int) -> str:
        return f"row {self._row_labels[i] if self._row_labels else int(i)!r}"

    @functools.cached_property
    def _is_whole(self) -> bool:
        values = np.concatenate([self._program.c, self._program.q.data, [self._offset]])
        return bool((values % 1 == 0).all() and np.abs(values).max() <= 2**53)

    def _objective(self, solution: Ints) -> int | float:
        x, c, q = with_products(solution, self._products), self._program.c, self._program.q
        if not self._is_whole:
            return float(self._sign * (c @ x + x @ (q @ x)) + self._offset)
        size = np.abs(x).astype(np.float64)
        if np.abs(c) @ size + size @ (abs(q) @ size) < 2**53:
            return self._sign * int(c @ x + x @ (q @ x)) + int(self._offset)
        # Floats would round this sum, so Python's integers take over.
        exact, pairs = x.astype(object), q.tocoo()
        total = c.astype(np.int64) @ exact
        total += (pairs.data.astype(np.int64) * exact[pairs.row] * exact[pairs.col]).sum()
        return self._sign * int(total) + int(self._offset)

    def violations(self, solution: Any) -> list[str]:
        """The bounds and constraints that a solution violates, in words. A feasible one has none.

        Parameters
        ----------
        solution
            In the form of `Result.solution` or of `Result.by_label`.
        """
        x: Host = with_products(plain_solution(self, solution), self._products)
        if not len(real := self._continuous.variables):
            return self._violations_in(self._program, x)
        x = x.astype(np.float64)
        x[real] = self._space.as_numbers(solution, self.labels or range(self.n))[real]
        return self._violations_in(self._continuous.given, x)

    def _violations(self, solution: Ints) -> list[str]:
        return self._violations_in(self._program, with_products(solution, self._products))

    def _violations_in(self, program: Program, x: Host) -> list[str]:
        outside = np.flatnonzero((x < program.lower - TOLERANCE) | (x > program.upper + TOLERANCE))
        bounds = (
            f"{self._variable_name(j)} is {x[j]:.16g}, "
            f"but {_range(program.lower[j], program.upper[j])}"
            for j in outside.tolist()
        )
        violated, activities = program.violated_constraints(x)
        constraints = (
            f"{self._constraint_name(i)} is {activity:.12g}, "
            f"but {_range(program.least[i], program.most[i])}"
            for i, activity in zip(violated.tolist(), activities, strict=True)
        )
        return abridged(bounds, len(outside)) + abridged(constraints, len(violated))

    def _explain_failure(self) -> None:
        stated, working = self._bounded
        if (limited := (working.lower > stated.lower) | (working.upper < stated.upper)).any():
            j = int(np.argmax(limited))
            warn(
                f"no solution was found, but {self._variable_name(j)} was searched only within the "
                f"working bounds {int(working.lower[j])} and {int(working.upper[j])}; if it needs "
                f"more, give it bounds within {LARGEST_VALUE:.0e}, or state it in a larger unit"
            )

    def _obstacles(self) -> list[str]:
        program = self._program
        if len(empty := np.flatnonzero(program.lower > program.upper)):
            return abridged(
                (
                    f"no whole number is within the bounds of {self._variable_name(j)}"
                    for j in empty.tolist()
                ),
                len(empty),
            )
        crossed = program.least > program.most + 2 * TOLERANCE
        low, high = program.activity_ranges()
        missed = (high < program.least - TOLERANCE) | (low > program.most + TOLERANCE)
        impossible = np.flatnonzero(missed | crossed)
        return abridged(
            (
                f"{self._constraint_name(i)} "
                f"{_range(program.least[i], program.most[i])}, but cannot"
                for i in impossible.tolist()
            ),
            len(impossible),
        )

    def _shown(self, solution: Ints) -> Host:
        return self._continuous.completed(with_products(solution, self._products))[: self.n]

    def _details(self, solution: Ints) -> dict[str, Any]:
        stated, working = self._bounded
        x = with_products(solution, self._products)
        limited = ((x == working.lower) & (x > stated.lower)) | (
            (x == working.upper) & (x < stated.upper)
        )
        if limited.any():
            j = int(np.argmax(limited))
            why = "the model may be unbounded"
            if np.isfinite(stated.upper[j] if x[j] == working.upper[j] else stated.lower[j]):
                why = f"its own bound is past {LARGEST_VALUE:.0e}, so state it in a larger unit"
            warn(f"{self._variable_name(j)} is at its working bound, {x[j]}; {why}")
        return super()._details(self._shown(solution))

    @functools.cached_property
    def _bounded(self) -> tuple[Program, Program]:
        """The linearised program with its implied bounds, and the same with working bounds too."""
        stated = with_dual_bounds(tightened(linearised(self._program, self._products)))
        return stated, with_working_bounds(stated)

    def _data(self) -> tuple[Any, ...]:
        return *vars(self._program).values(), self._offset, repr(self._products)

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> Formulation:
        if presolve == Presolve.RECAST and not self._products:
            formulation = recast(self._program, self._sign, self._offset, backend, clock)
            if formulation is not None:
                return formulation
        whole = self._bounded[1]
        program, reduction = (
            presolved(whole) if presolve else (whole, Reduction.identity(len(whole.c)))
        )
        return ProgramFormulation(program, reduction, self._products, backend, clock)

    def __repr__(self) -> str:
        sizes = f"{self.n} variables, {len(self._program.least)} rows"
        return f"<IntegerProgram {self.name or 'instance'}: {sizes}>"


def _range(low: float, high: float) -> str:
    if low == high:
        return f"must be {low:.12g}"
    if np.isinf(low) or np.isinf(high):
        return f"must be at most {high:.12g}" if np.isinf(low) else f"must be at least {low:.12g}"
    return f"must be from {low:.12g} to {high:.12g}"
