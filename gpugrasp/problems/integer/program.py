"""An integer program as arrays, and what can be concluded about its bounds."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from gpugrasp.backends.arrays import Host, Ints

TOLERANCE = 1e-6  # by which a row may miss its bounds, and a bound may miss a whole number
WORKING_RANGE = 10**6  # of a variable that nothing bounds
LARGEST_VALUE = 10**9
_PASSES = 4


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
        low, high = self.terms()
        return self.row_sums(low), self.row_sums(high)

    def with_rows(self, kept: Host) -> "Program":
        return replace(self, a=self.a[kept], least=self.least[kept], most=self.most[kept])


def tightened(program: Program) -> Program:
    """With the bounds that the rows imply. If those contradict each other, the search says which
    rows it cannot meet."""
    a, rows = program.a, program.entry_rows
    for _ in range(_PASSES):
        lower, upper = program.lower.copy(), program.upper.copy()
        for terms, limit, sign in zip(
            program.terms(), (program.most, program.least), (1, -1), strict=True
        ):
            endless = np.isinf(terms)
            finite = np.where(endless, 0, terms)
            known = (program.row_sums(endless)[rows] == endless) & np.isfinite(limit)[rows]
            slack = TOLERANCE + 1e-12 * program.row_sums(np.abs(finite))
            room = (limit + sign * slack - program.row_sums(finite))[rows] + finite
            bound, columns = (room / a.data)[known], a.indices[known]
            caps = sign * a.data[known] > 0
            np.minimum.at(upper, columns[caps], np.floor(bound[caps]))
            np.maximum.at(lower, columns[~caps], np.ceil(bound[~caps]))
        same = (lower == program.lower).all() and (upper == program.upper).all()
        if same or (lower > upper).any():
            break
        program = replace(program, lower=lower, upper=upper)
    return program


def with_working_bounds(program: Program) -> Program:
    """A variable that is unbounded stays within WORKING_RANGE of its value that is nearest to 0."""
    lower, upper = program.lower, program.upper
    centre = np.clip(np.clip(0, lower, upper), -LARGEST_VALUE, LARGEST_VALUE)
    lower = np.where(lower < -LARGEST_VALUE, centre - WORKING_RANGE, np.minimum(lower, centre))
    upper = np.where(upper > LARGEST_VALUE, centre + WORKING_RANGE, np.maximum(upper, centre))
    return replace(program, lower=lower, upper=upper)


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
