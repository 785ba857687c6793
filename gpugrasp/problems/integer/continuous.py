"""Removes the continuous variables that need no search, which are fixed variables and slacks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.errors import InputError
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.program import Program


class Continuous:
    """The continuous variables of a program. Any that is neither fixed nor a slack is refused.

    In the program `reduced`, the continuous `variables` are 0, and the bounds of the constraints
    are widened by what they could add. `cost` is their constant part of the objective.
    """

    def __init__(self, given: Program, integrality: Host, named: Callable[[int], str]) -> None:
        if (semi := ~np.isin(integrality, (0, 1))).any():
            raise InputError(f"{named(int(np.argmax(semi)))} is semi-continuous or semi-integer")
        self.given = self.reduced = given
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
        self._base = base = np.where(real, np.clip(0, given.lower, given.upper), 0)
        self.cost = float(given.c @ base + base @ (given.q @ base))
        whole = scipy.sparse.diags_array((~real).astype(float))
        low, high = (
            given.constraint_sums(np.where(real[given.a.indices], t, 0))
            for t in given.term_ranges()
        )
        a, q = (scipy.sparse.csr_array(each) for each in (given.a @ whole, whole @ given.q @ whole))
        a.eliminate_zeros()
        self.reduced = replace(
            given,
            c=np.where(real, 0, given.c + given.q @ base + base @ given.q),
            q=q,
            a=a,
            least=given.least - high,
            most=given.most - low,
            lower=np.where(real, 0, given.lower),
            upper=np.where(real, 0, given.upper),
        )

    def completed(self, solution: Ints) -> Host:
        """Fills in the continuous variables. A slack closes as much of its constraint's violation
        as it can."""
        if not len(self.variables):
            return solution
        given, x = self.given, solution + self._base
        activity = given.a @ x
        gap = np.clip(activity, given.least, given.most) - activity
        entries = given.a[:, self.variables].tocoo()
        for i, j, coefficient in zip(
            entries.row, self.variables[entries.col], entries.data, strict=True
        ):
            value = np.clip(x[j] + gap[i] / coefficient, given.lower[j], given.upper[j])
            gap[i] -= coefficient * (value - x[j])
            x[j] = value
        return np.asarray(x)
