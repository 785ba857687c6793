"""Removes redundant constraints, and variables whose best value is known or follows another's.

A constraint locks a variable in a direction if a move that way can violate it. A variable with no
lock in its cheaper direction is fixed at that bound, which is known as dual fixing. Every rule
keeps an optimal solution.
"""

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
    def identity(cls, n: int) -> "Reduction":
        return cls(np.arange(n), np.arange(n), np.zeros(n, np.int64))

    def restored(self, values: Host) -> Ints:
        return np.where(self.source < 0, self.fixed, values[self.source])


def _without_redundant_sides(program: Program) -> Program:
    low, high = program.activity_ranges()
    least = np.where(low >= program.least, -np.inf, program.least)
    most = np.where(high <= program.most, np.inf, program.most)
    return replace(program, least=least, most=most).with_constraints(
        np.isfinite(least) | np.isfinite(most)
    )


def _locks(program: Program, sign: int) -> Host:
    """Marks the entries that lock their variable in the direction of `sign`."""
    owners = program.entry_constraints
    return np.isfinite(
        np.where(sign * program.a.data > 0, program.most[owners], program.least[owners])
    )


def _switches(program: Program, up_locks: Host, eligible: Host) -> Ints:
    """Returns for each variable the switch that it may as well equal, or -1.

    In a constraint over bits such as x + y + z <= 3 s, the switch is s. An `eligible` bit, which
    costs nothing to raise, follows it if that constraint is its only upward lock.
    """
    a, owners, n = program.a, program.entry_constraints, len(program.c)
    one_sided = np.isinf(program.least) != np.isinf(program.most)
    limit = np.where(np.isinf(program.least), program.most, -program.least)
    is_switch = ~up_locks
    sizes = np.abs(a.data)
    fits = one_sided & (limit == 0) & (program.constraint_sums(is_switch) == 1)
    fits &= program.constraint_sums(~program.binary[a.indices]) == 0
    fits &= program.constraint_sums(np.where(is_switch, sizes, -sizes)) >= 0
    fits &= program.constraint_sums(up_locks & (sizes <= TOLERANCE)) == 0
    switch = np.full(len(fits), -1)
    switch[owners[is_switch]] = a.indices[is_switch]
    follows = (
        up_locks & fits[owners] & (eligible & (np.bincount(a.indices, up_locks, n) == 1))[a.indices]
    )
    found = np.full(n, -1)
    found[a.indices[follows]] = switch[owners[follows]]
    return np.where(found[found] >= 0, -1, found)  # A follower cannot serve as a switch.


def presolved(program: Program) -> tuple[Program, Reduction]:
    """Returns the smaller program, whose objective differs by a constant, and the way back."""
    program = _without_redundant_sides(program)
    c, n = program.c, len(program.c)
    linear = np.diff(program.q.indptr) + np.bincount(program.q.indices, minlength=n) == 0
    up_locks, down_locks = _locks(program, 1), _locks(program, -1)
    may_rise, may_fall = (np.bincount(program.a.indices, k, n) == 0 for k in (up_locks, down_locks))
    # A variable with no cost is not sent to the far end of a wide range.
    narrow = program.upper - program.lower <= 1
    down = linear & may_fall & ((c > 0) | ((c == 0) & (narrow | (program.lower == 0))))
    up = linear & may_rise & ((c < 0) | ((c == 0) & narrow)) & ~down
    is_fixed = up | down | (program.lower == program.upper)
    fixed = np.where(is_fixed, np.where(up, program.upper, program.lower), 0).astype(np.int64)
    switch = _switches(program, up_locks, linear & (c <= 0) & ~is_fixed)
    follows = (switch >= 0) & ~is_fixed[switch]
    kept = np.flatnonzero(~is_fixed & ~follows)
    # Moving very large fixed terms to the other side would round them.
    moved = max(
        (abs(each) @ abs(fixed)).max(initial=0) for each in (program.a, program.q + program.q.T)
    )
    if len(kept) in (0, n) or moved >= 2**52:
        return program, Reduction.identity(n)
    source = np.full(n, -1)
    source[kept] = np.arange(len(kept))
    source[follows] = source[switch[follows]]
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
    return _without_redundant_sides(smaller), Reduction(kept, source, fixed)
