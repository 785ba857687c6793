"""An integer program as arrays."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.lazy import scipy

TOLERANCE = 1e-6  # by which a row may miss its bounds, and a bound may miss a whole number
LARGEST_VALUE = 10**9


@dataclass(frozen=True)
class Program:
    """Minimise c'x + x'Qx over whole x within the bounds, with least <= A x <= most."""

    c: Host
    q: Any  # CSR, and upper triangular
    a: Any  # CSR
    least: Host
    most: Host
    lower: Host
    upper: Host

    @property
    def binary(self) -> Host:
        return np.asarray((self.lower == 0) & (self.upper == 1))

    @property
    def entry_rows(self) -> Ints:
        return np.repeat(np.arange(self.a.shape[0]), np.diff(self.a.indptr))

    def row_sums(self, values: Host) -> Host:
        """Of a value for each entry of the matrix."""
        return np.bincount(self.entry_rows, values, self.a.shape[0])

    def terms(self) -> tuple[Host, Host]:
        """The least and the most that each entry can add to its row."""
        ends = self.a.data * self.lower[self.a.indices], self.a.data * self.upper[self.a.indices]
        return np.minimum(*ends), np.maximum(*ends)

    def reach(self) -> tuple[Host, Host]:
        """The least and the most activity of each row, widened where a sum may be rounded."""
        low, high = self.terms()
        return self.row_sums(low) - self.rounding(low), self.row_sums(high) + self.rounding(high)

    def rounding(self, terms: Host) -> Host:
        """A bound on the error of adding up each row's terms, or 0 where that cannot matter."""
        finite = np.where(np.isinf(terms), 0, terms)
        size = self.row_sums(np.abs(finite))
        error = size * np.diff(self.a.indptr) * 2.0**-52
        exact = (size < 2**53) & (self.row_sums(finite % 1 != 0) == 0)
        return np.where(exact | (error < TOLERANCE / 100), 0, error)

    def broken_rows(self, x: Host) -> tuple[Ints, Host]:
        """Those that x misses by more than the tolerance, and their activities.

        Rows that floating point cannot decide are added up in fractions. A coefficient that is not
        whole stands for any number that rounds to it, as 0.1 does.
        """
        activity = self.a @ x
        excess = np.maximum(self.least - activity, activity - self.most)
        # A quick bound on the error clears most rows, and the rest get a closer one.
        error = (abs(self.a) @ np.abs(x)) * np.diff(self.a.indptr) * 2.0**-52
        close = np.flatnonzero(np.abs(excess - TOLERANCE) <= error)
        part = self.with_rows(close)
        for row in close[part.rounding(part.a.data * x[part.a.indices]) > 0]:
            entries = slice(*self.a.indptr[row : row + 2])
            factors, values = self.a.data[entries], x[self.a.indices[entries]]
            pairs = zip(factors.tolist(), values.tolist(), strict=True)
            exact = sum(Fraction(factor) * Fraction(value) for factor, value in pairs)
            sides = ((self.least[row], 1), (self.most[row], -1))
            excess[row] = max(
                s * (Fraction(side) - exact) for side, s in sides if np.isfinite(side)
            )
            excess[row] -= 2.0**-53 * np.abs((factors * values)[factors % 1 != 0]).sum()
            activity[row] = exact
        broken = np.flatnonzero(excess > TOLERANCE)
        return broken, activity[broken]

    def with_rows(self, kept: Host) -> "Program":
        return replace(self, a=self.a[kept], least=self.least[kept], most=self.most[kept])


def linearised(program: Program, products: list[tuple[int, ...]]) -> Program:
    """Adds the rows that make each of the last variables the product of its factors. The factor ~j
    stands for 1 - x[j]."""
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
