"""The bounds within which an integer program's variables are searched."""

from dataclasses import replace

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.program import LARGEST_VALUE, TOLERANCE, Program

WORKING_RANGE = 10**6  # of a variable that nothing bounds, unless its rows need more
_PASSES = 4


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


def with_useful_bounds(program: Program) -> Program:
    """Closes an open range where every row is content, and going further only costs more.

    This is dual bound strengthening. It keeps an optimal solution, but not every feasible one.
    """
    for sign in (1, -1):
        far, near = (program.upper, program.lower)[::sign]
        if not (is_open := sign * far > LARGEST_VALUE).any():
            continue
        useful = np.maximum(_needed_by_rows(program, sign), _needed_by_costs(program, sign))
        useful = np.maximum(np.ceil(useful), np.where(np.isfinite(near), sign * near, 0))
        bound = np.where(is_open & (np.abs(useful) <= LARGEST_VALUE), sign * useful, far)
        program = replace(program, upper=bound) if sign > 0 else replace(program, lower=bound)
    return program


def _needed_by_rows(program: Program, sign: int) -> Host:
    """The value of sign * x from which on it meets the rows that it helps, whatever the rest."""
    a, rows = program.a, program.entry_rows
    needed = np.full(len(program.c), -np.inf)
    for terms, limit, side in zip(
        program.terms(), (program.least, program.most), (1, -1), strict=True
    ):
        endless = np.isinf(terms)
        finite = np.where(endless, 0, terms)
        margin = side * program.rounding(terms)
        value = sign * ((limit + margin - program.row_sums(finite))[rows] + finite) / a.data
        value = np.where(program.row_sums(endless)[rows] == endless, value, np.inf)
        helps = (side * sign * a.data > 0) & np.isfinite(limit)[rows]
        np.maximum.at(needed, a.indices[helps], value[helps])
    return needed


def _needed_by_costs(program: Program, sign: int) -> Host:
    """The value of sign * x from which on the objective never falls, whatever the rest."""
    squares = program.q.diagonal()
    strict = scipy.sparse.triu(program.q, 1)
    pairs = (sign * (strict + strict.T)).tocoo()
    pairs.eliminate_zeros()
    worst = pairs.data * np.where(
        pairs.data > 0, program.lower[pairs.col], program.upper[pairs.col]
    )
    slope = sign * program.c + np.bincount(pairs.row, worst, len(squares))
    vertex = -slope / np.where(squares > 0, 2 * squares, 1)
    return np.where(squares > 0, vertex, np.where((squares == 0) & (slope >= 0), -np.inf, np.inf))


def with_working_bounds(program: Program) -> Program:
    """A variable that is unbounded stays within a range of its value that is nearest to 0.

    That is WORKING_RANGE, or twice what it would take to satisfy one of its rows by itself.
    """
    a, lower, upper = program.a, program.lower, program.upper
    centre = np.clip(np.clip(0, lower, upper), -LARGEST_VALUE, LARGEST_VALUE)
    activity = a @ centre
    shortfall = np.maximum(program.least - activity, activity - program.most)
    span = np.full(len(centre), float(WORKING_RANGE))
    np.maximum.at(span, a.indices, np.ceil(2 * shortfall[program.entry_rows] / np.abs(a.data)))
    span = np.minimum(span, LARGEST_VALUE)
    lower = np.where(lower < -LARGEST_VALUE, centre - span, np.minimum(lower, centre))
    upper = np.where(upper > LARGEST_VALUE, centre + span, np.maximum(upper, centre))
    return replace(program, lower=lower, upper=upper)
