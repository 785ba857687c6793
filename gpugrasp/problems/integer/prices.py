"""What the linear relaxation says of the variables and the rows."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.problems.integer.first_order import primal_dual
from gpugrasp.problems.integer.program import Program

_SMALLEST = 16  # variables; with fewer, the search needs no guide
_WORK = 1e9  # nonzeros times the simplex steps that are allowed
_SHARE = 0.3  # of a time limit, for the simplex method
_ROUGH_SHARE = 0.35  # of the time that is then left, for first-order steps if it has failed
_SIMPLEX_SECONDS = 2e-6  # for each nonzero; with less, the simplex method may well overrun
_MOST_FLIPS = 15_000  # of bounds, in one simplex step


@dataclass(frozen=True)
class Prices:
    relaxed: Host
    duals: Host  # their magnitudes
    ranks: Ints  # by reduced cost, from 1; it is 0 for a variable that has none
    doubtful: int  # about how many variables the relaxation leaves between their bounds
    solved: bool

    @classmethod
    def of(cls, program: Program, clock: Clock) -> "Prices":
        n, m = len(program.c), len(program.least)
        rest = np.clip(0.0, program.lower, program.upper)
        wanted = n >= _SMALLEST and m and not program.q.nnz and program.c.any()
        if not wanted or (found := _relaxation(program, clock)) is None:
            return cls(rest, np.zeros(m), np.zeros(n, np.int64), max(n // 4, 1), False)
        relaxed, duals = found
        reduced = np.abs(program.c - duals @ program.a)
        costly = np.flatnonzero(reduced > 1e-9 * np.abs(program.c).max())
        ranks = np.zeros(n, np.int64)
        ranks[costly[np.argsort(reduced[costly], kind="stable")]] = 1 + np.arange(len(costly))
        doubtful = max(min(n - len(costly), m), 16)
        return cls(np.round(relaxed, 6), np.abs(duals), ranks, doubtful, True)


def _relaxation(program: Program, clock: Clock) -> tuple[Host, Host] | None:
    """A rough solution guides well among inequalities, and misleads among equalities."""
    if (program.least == program.most).any():
        return _simplex(program, clock)
    hurried = _SHARE * clock.limit < _SIMPLEX_SECONDS * program.a.nnz
    if not hurried and (found := _simplex(program, clock)):
        return found
    until = _ROUGH_SHARE * clock.limit + (1 - _ROUGH_SHARE) * clock.elapsed()
    return primal_dual(program, lambda: clock.expired() or clock.elapsed() > until)


def _bound_flips(program: Program) -> float:
    """About how many variables must leave their cheaper bound to satisfy the worst row.

    One step of the dual simplex method flips them all, in a time that is quadratic in their number
    and with no look at the clock.
    """
    a = program.a
    activity = a @ np.where(program.c < 0, program.upper, program.lower)
    shortfall = np.maximum(program.least - activity, activity - program.most)
    reach = np.maximum(abs(a) @ (program.upper - program.lower), 1e-200)
    return float((np.clip(shortfall, 0, reach) / reach * np.diff(a.indptr)).max(initial=0))


def _simplex(program: Program, clock: Clock) -> tuple[Host, Host] | None:
    """By the dual simplex method of the HiGHS that SciPy carries.

    `linprog` cannot be interrupted, so this uses the binding beneath it. The steps are counted, so
    that a run with no time limit repeats.
    """

    def out_of_time() -> bool:
        return clock.expired() or clock.elapsed() > _SHARE * clock.limit

    def at_each_step(kind: int, message: str, report: Any, reply: Any, data: Any) -> None:
        reply.user_interrupt = out_of_time()

    core: Any = importlib.import_module("scipy.optimize._highspy._core")
    if out_of_time() or _bound_flips(program) > _MOST_FLIPS:
        return None
    highs = core._Highs()
    steps = int(_WORK / (program.a.nnz + 1))
    options = {"output_flag": False, "presolve": "off", "solver": "simplex"}
    for name, value in (options | {"simplex_iteration_limit": steps}).items():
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
