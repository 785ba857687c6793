"""Solves the linear relaxation, whose values, duals and reduced costs guide the searches.

The simplex method solves it exactly. Where that is too slow, a first-order method approximates it.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.program import Program

_FEWEST_VARIABLES = 16  # A smaller program needs no guidance, and `fractional` is no less.
_SIMPLEX_WORK, _FIRST_ORDER_WORK = 1e9, 4e8  # These limit the nonzeros times the steps.
_SIMPLEX_SHARE = 0.3  # The simplex method may take this share of a time limit.
_FIRST_ORDER_SHARE = 0.35  # If it fails, first-order steps may take this share of the rest.
_SIMPLEX_SECONDS = 2e-6  # With less than this for each nonzero, the simplex method may overrun.
_MOST_FLIPS = 15_000  # One simplex step may flip at most this many bounds.
_MOST_FIRST_ORDER_STEPS = 4000
_RESTART_PERIOD = 20  # After this many first-order steps, the method restarts from their mean.


@dataclass(frozen=True)
class Prices:
    relaxed: Host  # Unless the relaxation is `solved`, these are the values nearest to 0.
    duals: Host  # Only their magnitudes are kept.
    ranks: Ints  # The smallest nonzero reduced cost has rank 1, and one of zero has rank 0.
    fractional: int  # The relaxation leaves about this many variables between their bounds.
    solved: bool

    @classmethod
    def of(cls, program: Program, clock: Clock) -> "Prices":
        n, m = len(program.c), len(program.least)
        wanted = n >= _FEWEST_VARIABLES and m and not program.q.nnz and program.c.any()
        if not wanted or (found := _relaxation(program, clock)) is None:
            return cls(
                np.clip(0.0, program.lower, program.upper),
                np.zeros(m),
                np.zeros(n, np.int64),
                max(n // 4, 1),
                False,
            )
        relaxed, duals = found
        reduced = np.abs(program.c - duals @ program.a)
        costly = np.flatnonzero(reduced > 1e-9 * np.abs(program.c).max())
        ranks = np.zeros(n, np.int64)
        ranks[costly[np.argsort(reduced[costly], kind="stable")]] = 1 + np.arange(len(costly))
        fractional = max(min(n - len(costly), m), _FEWEST_VARIABLES)
        return cls(np.round(relaxed, 6), np.abs(duals), ranks, fractional, True)


def _relaxation(program: Program, clock: Clock) -> tuple[Host, Host] | None:
    """Returns the variables and the duals. An approximation guides well among inequalities, but
    misleads among equalities, so there only the simplex method is tried."""
    if (program.least == program.most).any():
        return _simplex(program, clock)
    hurried = _SIMPLEX_SHARE * clock.limit < _SIMPLEX_SECONDS * program.a.nnz
    if not hurried and (found := _simplex(program, clock)):
        return found
    until = _FIRST_ORDER_SHARE * clock.limit + (1 - _FIRST_ORDER_SHARE) * clock.elapsed()
    return primal_dual(program, lambda: clock.expired() or clock.elapsed() > until)


def _bound_flips(program: Program) -> float:
    """Estimates how many variables must leave their cheaper bound to satisfy the worst constraint.

    One step of the dual simplex method flips them all, in a time that is quadratic in their number
    and with no look at the clock.
    """
    a = program.a
    activity = a @ np.where(program.c < 0, program.upper, program.lower)
    violation = np.maximum(program.least - activity, activity - program.most)
    span = np.maximum(abs(a) @ (program.upper - program.lower), 1e-200)
    return float((np.clip(violation, 0, span) / span * np.diff(a.indptr)).max(initial=0))


def _simplex(program: Program, clock: Clock) -> tuple[Host, Host] | None:
    """Runs the dual simplex method of the HiGHS that SciPy carries, and returns None if it fails.

    `linprog` cannot be interrupted, so this uses the binding beneath it. The steps are counted, so
    that a run with no time limit repeats.
    """

    def out_of_time() -> bool:
        return clock.expired() or clock.elapsed() > _SIMPLEX_SHARE * clock.limit

    def at_each_step(kind: int, message: str, report: Any, reply: Any, data: Any) -> None:
        reply.user_interrupt = out_of_time()

    core: Any = importlib.import_module("scipy.optimize._highspy._core")
    if out_of_time() or _bound_flips(program) > _MOST_FLIPS:
        return None
    highs = core._Highs()
    options = {
        "output_flag": False,
        "presolve": "off",
        "solver": "simplex",
        "simplex_iteration_limit": int(_SIMPLEX_WORK / (program.a.nnz + 1)),
    }
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.setCallback(at_each_step, None)
    highs.startCallback(core.cb.kCallbackSimplexInterrupt)

    a = program.a.tocsc()
    (m, n), scale = a.shape, np.abs(program.c).max() / 1000
    by_column, minimize, offset = 1, 1, 0.0
    sides = (program.lower, program.upper, program.least, program.most)
    matrix = (a.indptr, a.indices, a.data, np.zeros(n, np.int32))
    highs.passModel(n, m, a.nnz, by_column, minimize, offset, program.c / scale, *sides, *matrix)
    highs.run()
    if highs.getModelStatus() != core.HighsModelStatus.kOptimal:
        return None
    found = highs.getSolution()
    return np.array(found.col_value), np.array(found.row_dual) * scale


def primal_dual(program: Program, out_of_time: Callable[[], bool]) -> tuple[Host, Host] | None:
    """Returns the variables and the duals at the last restart, or None if there was none.

    This is the primal-dual hybrid gradient method, with the diagonal preconditioning of Pock and
    Chambolle (2011). The restarts and the primal weight follow PDLP (Applegate and others, 2021).
    """
    lengths = np.maximum(np.diff(program.a.indptr), 1)
    scale = np.maximum(program.constraint_sums(np.abs(program.a.data)) / lengths, 1e-100)
    a = scipy.sparse.csr_array(scipy.sparse.diags_array(1 / scale) @ program.a)
    least, most = program.least / scale, program.most / scale
    column_sizes = np.maximum(abs(a).sum(axis=0), 1e-3)
    x = np.clip(0.0, program.lower, program.upper)
    y = np.zeros(len(scale))  # This is positive where a constraint's upper bound is active.
    weight = float(np.mean(np.abs(program.c) / column_sizes))
    found = None
    for _ in range(
        int(min(_FIRST_ORDER_WORK / (a.nnz + len(x)), _MOST_FIRST_ORDER_STEPS)) // _RESTART_PERIOD
    ):
        primal_step, dual_step = 1 / (weight * column_sizes), weight / lengths
        first_x, first_y = x, y
        mean_x, mean_y = np.zeros_like(x), np.zeros_like(y)
        for _ in range(_RESTART_PERIOD):
            if out_of_time():
                return found
            next_x = np.clip(x - primal_step * (program.c + y @ a), program.lower, program.upper)
            activity = y / dual_step + a @ (2 * next_x - x)
            y = dual_step * (activity - np.clip(activity, least, most))
            x = next_x
            mean_x += x / _RESTART_PERIOD
            mean_y += y / _RESTART_PERIOD
        x, y = mean_x, mean_y
        found = np.clip(x, program.lower, program.upper), -y / scale
        moved_x, moved_y = column_sizes @ (x - first_x) ** 2, lengths @ (y - first_y) ** 2
        if moved_x > 1e-20 and moved_y > 1e-20:
            weight = np.sqrt(weight * np.sqrt(moved_y / moved_x))
    return found
