"""The continuous variables that need no search: those that are fixed, and slacks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.errors import InputError
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.program import Program


class Continuous:
    """`taken_out` is the program in which they are 0, and its rows leave room for them."""

    def __init__(self, given: Program, integrality: Host, named: Callable[[int], str]) -> None:
        if (odd := ~np.isin(integrality, (0, 1))).any():
            raise InputError(f"{named(int(np.argmax(odd)))} is semi-continuous or semi-integer")
        self.given = self.taken_out = given
        self.variables = np.flatnonzero(integrality == 0)
        self.cost = 0.0
        if not len(self.variables):
            return
        n = len(given.c)
        real = np.isin(np.arange(n), self.variables)
        fixed = real & (given.lower == given.upper)
        paired = np.diff(given.q.indptr) + np.bincount(given.q.indices, minlength=n) > 0
        slack = (given.c == 0) & ~paired & (np.bincount(given.a.indices, minlength=n) <= 1)
        if (refused := real & ~fixed & ~(slack & (given.lower < given.upper))).any():
            others = f", as are {refused.sum() - 1} more" * int(refused.sum() > 1)
            raise InputError(
                f"{named(int(np.argmax(refused)))} is continuous{others}; make it an integer in a "
                "finer unit, or use an exact solver"
            )
        self._rest = rest = np.where(real, np.clip(0, given.lower, given.upper), 0)
        self.cost = float(given.c @ rest + rest @ (given.q @ rest))
        whole = scipy.sparse.diags_array((~real).astype(float))
        low, high = (given.row_sums(np.where(real[given.a.indices], t, 0)) for t in given.terms())
        a, q = (scipy.sparse.csr_array(each) for each in (given.a @ whole, whole @ given.q @ whole))
        a.eliminate_zeros()
        self.taken_out = replace(
            given,
            c=np.where(real, 0, given.c + given.q @ rest + rest @ given.q),
            q=q,
            a=a,
            least=given.least - high,
            most=given.most - low,
            lower=np.where(real, 0, given.lower),
            upper=np.where(real, 0, given.upper),
        )

    def filled_in(self, solution: Ints) -> Host:
        """Each slack takes up as much of its row's gap as it can."""
        if not len(self.variables):
            return solution
        given, x = self.given, solution + self._rest
        activity = given.a @ x
        gap = np.clip(activity, given.least, given.most) - activity
        entries = given.a[:, self.variables].tocoo()
        for row, j, factor in zip(
            entries.row, self.variables[entries.col], entries.data, strict=True
        ):
            value = np.clip(x[j] + gap[row] / factor, given.lower[j], given.upper[j])
            gap[row] -= factor * (value - x[j])
            x[j] = value
        return np.asarray(x)
