"""Takes out the variables whose best value is known, or follows another's."""

from dataclasses import dataclass, replace

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.program import TOLERANCE, Program


@dataclass(frozen=True)
class Reduction:
    """Variable j equals the kept variable number source[j], or else, where that is -1, fixed[j]."""

    kept: Ints
    source: Ints
    fixed: Ints

    @classmethod
    def none(cls, n: int) -> "Reduction":
        return cls(np.arange(n), np.arange(n), np.zeros(n, np.int64))

    def restored(self, values: Host) -> Ints:
        return np.where(self.source < 0, self.fixed, values[self.source])


def _without_idle_sides(program: Program) -> Program:
    low, high = program.reach()
    least = np.where(low >= program.least, -np.inf, program.least)
    most = np.where(high <= program.most, np.inf, program.most)
    return replace(program, least=least, most=most).with_rows(
        np.isfinite(least) | np.isfinite(most)
    )


def _locks(program: Program, sign: int) -> Host:
    """Marks the entries whose row may break if their variable moves that way."""
    rows = program.entry_rows
    return np.isfinite(np.where(sign * program.a.data > 0, program.most[rows], program.least[rows]))


def _switches(program: Program, rising: Host, idle: Host) -> Ints:
    """For each variable, the switch that it may as well equal, or -1. That holds for a free bit
    whose only obstacle is a row like x + y + z <= 3 s."""
    a, rows, n = program.a, program.entry_rows, len(program.c)
    one_sided = np.isinf(program.least) != np.isinf(program.most)
    limit = np.where(np.isinf(program.least), program.most, -program.least)
    is_switch = ~rising
    sizes = np.abs(a.data)
    fits = one_sided & (limit == 0) & (program.row_sums(is_switch) == 1)
    fits &= program.row_sums(~program.binary[a.indices]) == 0
    fits &= program.row_sums(np.where(is_switch, sizes, -sizes)) >= 0
    fits &= program.row_sums(rising & (sizes <= TOLERANCE)) == 0
    switch = np.full(len(fits), -1)
    switch[rows[is_switch]] = a.indices[is_switch]
    follows = rising & fits[rows] & (idle & (np.bincount(a.indices, rising, n) == 1))[a.indices]
    found = np.full(n, -1)
    found[a.indices[follows]] = switch[rows[follows]]
    return np.where(found[found] >= 0, -1, found)  # no chains


def presolved(program: Program) -> tuple[Program, Reduction]:
    """Its objective differs from the whole program's by a constant."""
    program = _without_idle_sides(program)
    c, n = program.c, len(program.c)
    linear = np.diff(program.q.indptr) + np.bincount(program.q.indices, minlength=n) == 0
    rising, falling = _locks(program, 1), _locks(program, -1)
    may_rise, may_fall = (np.bincount(program.a.indices, k, n) == 0 for k in (rising, falling))
    # A variable with no cost is not sent to the far end of a wide range.
    narrow = program.upper - program.lower <= 1
    down = linear & may_fall & ((c > 0) | ((c == 0) & (narrow | (program.lower == 0))))
    up = linear & may_rise & ((c < 0) | ((c == 0) & narrow)) & ~down
    fixed = np.where(up, program.upper, program.lower).astype(np.int64)
    is_fixed = up | down | (program.lower == program.upper)
    switch = _switches(program, rising, linear & (c <= 0) & ~is_fixed)
    follows = (switch >= 0) & ~is_fixed[switch]
    kept = np.flatnonzero(~is_fixed & ~follows)
    # Moving very large fixed terms to the other side would round them.
    size = np.abs(np.where(is_fixed, fixed, 0))
    moved = max((abs(each) @ size).max(initial=0) for each in (program.a, program.q + program.q.T))
    if len(kept) in (0, n) or moved >= 2**52:
        return program, Reduction.none(n)
    source = np.full(n, -1)
    source[kept] = np.arange(len(kept))
    source[follows] = source[switch[follows]]
    fixed = np.where(is_fixed, fixed, 0)
    moving = np.flatnonzero(source >= 0)
    onto = scipy.sparse.csr_array((np.ones(len(moving)), (moving, source[moving])), (n, len(kept)))
    a = scipy.sparse.csr_array(program.a @ onto)
    a.eliminate_zeros()
    used = program.a @ fixed
    smaller = Program(
        (c + program.q @ fixed + fixed @ program.q) @ onto,
        program.q[kept][:, kept],
        a,
        program.least - used,
        program.most - used,
        program.lower[kept],
        program.upper[kept],
    )
    return _without_idle_sides(smaller), Reduction(kept, source, fixed)
