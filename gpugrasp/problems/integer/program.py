"""An integer program as arrays of floats, and the linearisation of its products.

An entry is a nonzero of the matrix A. A constraint's activity is its entry of A x.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.lazy import LazyModule, scipy

TOLERANCE = 1e-6  # An activity may miss its bounds by this, and a bound may miss a whole number.
LARGEST_VALUE = 10**9  # The search holds its variables in 32 bits.
_FRACTIONS = LazyModule("fractions")  # It imports `decimal`, and is seldom needed.


@dataclass(frozen=True)
class Program:
    """Minimise c'x + x'Qx over whole x within the bounds, with least <= A x <= most."""

    c: Host
    q: Any  # This is an upper triangular CSR matrix, [n, n].
    a: Any  # This is a CSR matrix, [m, n].
    least: Host
    most: Host
    lower: Host
    upper: Host

    @property
    def binary(self) -> Host:
        return np.asarray((self.lower == 0) & (self.upper == 1))

    @property
    def entry_constraints(self) -> Ints:
        return np.repeat(np.arange(self.a.shape[0]), np.diff(self.a.indptr))

    def constraint_sums(self, values: Host) -> Host:
        """Adds up one value for each entry, to give one sum for each constraint."""
        return np.bincount(self.entry_constraints, values, self.a.shape[0])

    def term_ranges(self) -> tuple[Host, Host]:
        """Returns the least and the most that each entry can add to its constraint's activity."""
        ends = self.a.data * self.lower[self.a.indices], self.a.data * self.upper[self.a.indices]
        return np.minimum(*ends), np.maximum(*ends)

    def activity_ranges(self) -> tuple[Host, Host]:
        """Returns each constraint's least and most activity, widened by any rounding error."""
        low, high = self.term_ranges()
        return self.constraint_sums(low) - self.rounding_errors(low), self.constraint_sums(
            high
        ) + self.rounding_errors(high)

    def rounding_errors(self, terms: Host) -> Host:
        """Bounds the error of adding up each constraint's terms, with 0 where it cannot matter."""
        finite = np.where(np.isinf(terms), 0, terms)
        size = self.constraint_sums(np.abs(finite))
        error = size * np.diff(self.a.indptr) * 2.0**-52
        exact = (size < 2**53) & (self.constraint_sums(finite % 1 != 0) == 0)
        return np.where(exact | (error < TOLERANCE / 100), 0, error)

    def violated_constraints(self, x: Host) -> tuple[Ints, Host]:
        """Returns the constraints that x misses by more than the tolerance, and their activities.

        Those that floating point cannot decide are added up in fractions. A coefficient that is not
        whole stands for any number that rounds to it, as 0.1 does.
        """
        activity = self.a @ x
        excess = np.maximum(self.least - activity, activity - self.most)
        # A quick bound on the error decides most constraints, and the rest get a tighter bound.
        error = (abs(self.a) @ np.abs(x)) * np.diff(self.a.indptr) * 2.0**-52
        close = np.flatnonzero(np.abs(excess - TOLERANCE) <= error)
        part = self.with_constraints(close)
        for i in close[part.rounding_errors(part.a.data * x[part.a.indices]) > 0]:
            entries = slice(*self.a.indptr[i : i + 2])
            factors, values = self.a.data[entries], x[self.a.indices[entries]]
            pairs = zip(factors.tolist(), values.tolist(), strict=True)
            exact = sum(
                _FRACTIONS.Fraction(factor) * _FRACTIONS.Fraction(value) for factor, value in pairs
            )
            sides = ((self.least[i], 1), (self.most[i], -1))
            excess[i] = max(
                s * (_FRACTIONS.Fraction(side) - exact) for side, s in sides if np.isfinite(side)
            )
            excess[i] -= 2.0**-53 * np.abs((factors * values)[factors % 1 != 0]).sum()
            activity[i] = exact
        violated = np.flatnonzero(excess > TOLERANCE)
        return violated, activity[violated]

    def with_constraints(self, kept: Host) -> "Program":
        return replace(self, a=self.a[kept], least=self.least[kept], most=self.most[kept])


def linearised(program: Program, products: list[tuple[int, ...]]) -> Program:
    """Adds the constraints that make each of the last variables the product of its factors.

    For a product p of k factors f, they are p <= f for each factor, and sum(f) - p <= k - 1. The
    factor ~j stands for 1 - x[j].
    """
    if not products:
        return program
    n, count = len(program.c), len(products)
    factors = np.concatenate(products)
    owner = np.repeat(np.arange(count), [len(each) for each in products])
    negated = factors < 0
    variable, sign = np.where(negated, ~factors, factors), np.where(negated, -1.0, 1.0)
    each, last = np.arange(len(factors)), len(factors) + np.arange(count)
    rows = np.concatenate([each, each, last[owner], last])
    columns = np.concatenate([n - count + owner, variable, variable, np.arange(n - count, n)])
    values = np.concatenate([np.ones(len(each)), -sign, sign, -np.ones(count)])
    added = scipy.sparse.csr_array((values, (rows, columns)), shape=(len(each) + count, n))
    added.eliminate_zeros()
    most = np.concatenate([program.most, negated, np.bincount(owner, ~negated) - 1])
    least = np.concatenate([program.least, np.full(added.shape[0], -np.inf)])
    return replace(
        program, a=scipy.sparse.vstack([program.a, added], "csr"), least=least, most=most
    )


def with_products(solution: Ints, products: list[tuple[int, ...]]) -> Ints:
    if not products:
        return solution
    factors = np.concatenate(products)
    values = np.where(
        factors < 0, 1 - solution[np.maximum(~factors, 0)], solution[np.maximum(factors, 0)]
    )
    starts = np.cumsum([0, *map(len, products[:-1])])
    return np.concatenate([solution, np.minimum.reduceat(values, starts)])
