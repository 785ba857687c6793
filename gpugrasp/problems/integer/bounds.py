"""Finds the bounds within which an integer program's variables are searched."""

from dataclasses import replace

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.program import LARGEST_VALUE, TOLERANCE, Program

WORKING_RANGE = 10**6  # An unbounded variable gets this range, unless its constraints need more.
_PROPAGATION_PASSES = 4


def tightened(program: Program) -> Program:
    """Propagates the constraints to the bounds. It stops short of a contradiction, so that the
    search can still report which constraints it cannot satisfy."""
    a, owners = program.a, program.entry_constraints
    for _ in range(_PROPAGATION_PASSES):
        lower, upper = program.lower.copy(), program.upper.copy()
        for terms, limit, sign in zip(
            program.term_ranges(), (program.most, program.least), (1, -1), strict=True
        ):
            infinite = np.isinf(terms)
            finite = np.where(infinite, 0, terms)
            # An entry implies a bound if its limit, and all the other terms, are finite.
            known = np.isfinite(limit)[owners] & (
                program.constraint_sums(infinite)[owners] == infinite
            )
            slack = TOLERANCE + 1e-12 * program.constraint_sums(np.abs(finite))
            residual = (limit + sign * slack - program.constraint_sums(finite))[owners] + finite
            bound, columns = (residual / a.data)[known], a.indices[known]
            is_upper = sign * a.data[known] > 0
            np.minimum.at(upper, columns[is_upper], np.floor(bound[is_upper]))
            np.maximum.at(lower, columns[~is_upper], np.ceil(bound[~is_upper]))
        same = (lower == program.lower).all() and (upper == program.upper).all()
        if same or (lower > upper).any():
            break
        program = replace(program, lower=lower, upper=upper)
    return program


def with_dual_bounds(program: Program) -> Program:
    """Closes an open range where going further helps no constraint, and only costs more.

    This is dual bound strengthening. It keeps an optimal solution, but not every feasible one.
    """
    for sign in (1, -1):
        far, near = (program.upper, program.lower)[::sign]
        if not (is_open := sign * far > LARGEST_VALUE).any():
            continue
        needed = np.maximum(_needed_by_constraints(program, sign), _needed_by_costs(program, sign))
        needed = np.maximum(np.ceil(needed), np.where(np.isfinite(near), sign * near, 0))
        bound = np.where(is_open & (np.abs(needed) <= LARGEST_VALUE), sign * needed, far)
        program = replace(program, upper=bound) if sign > 0 else replace(program, lower=bound)
    return program


def _needed_by_constraints(program: Program, sign: int) -> Host:
    """Returns the value of sign * x from which on it satisfies every constraint that it helps,
    whatever the other variables are."""
    a, owners = program.a, program.entry_constraints
    needed = np.full(len(program.c), -np.inf)
    for terms, limit, side in zip(
        program.term_ranges(), (program.least, program.most), (1, -1), strict=True
    ):
        infinite = np.isinf(terms)
        finite = np.where(infinite, 0, terms)
        margin = side * program.rounding_errors(terms)
        value = (
            sign * ((limit + margin - program.constraint_sums(finite))[owners] + finite) / a.data
        )
        value = np.where(program.constraint_sums(infinite)[owners] == infinite, value, np.inf)
        helps = (side * sign * a.data > 0) & np.isfinite(limit)[owners]
        np.maximum.at(needed, a.indices[helps], value[helps])
    return needed


def _needed_by_costs(program: Program, sign: int) -> Host:
    """Returns the value of sign * x from which on the objective never falls, whatever the other
    variables are."""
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
    """Keeps each unbounded variable within some distance of its value nearest to 0.

    That distance is WORKING_RANGE or, if more, twice what the variable would need to satisfy one of
    its constraints by itself.
    """
    a, lower, upper = program.a, program.lower, program.upper
    centre = np.clip(np.clip(0, lower, upper), -LARGEST_VALUE, LARGEST_VALUE)
    activity = a @ centre
    violation = np.maximum(program.least - activity, activity - program.most)
    span = np.full(len(centre), float(WORKING_RANGE))
    np.maximum.at(
        span, a.indices, np.ceil(2 * violation[program.entry_constraints] / np.abs(a.data))
    )
    span = np.minimum(span, LARGEST_VALUE)
    lower = np.where(lower < -LARGEST_VALUE, centre - span, np.minimum(lower, centre))
    upper = np.where(upper > LARGEST_VALUE, centre + span, np.maximum(upper, centre))
    return replace(program, lower=lower, upper=upper)
