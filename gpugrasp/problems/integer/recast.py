"""Recognises a program that is really a QUBO, a set cover or a QAP, and formulates it as one."""

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core import queries
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Presolve
from gpugrasp.data.fixed_point import to_integers
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.formulation import exactly_one
from gpugrasp.problems.integer.program import Program
from gpugrasp.problems.qap.flows import in_integers
from gpugrasp.problems.qap.formulation import QapFormulation
from gpugrasp.problems.qubo.problem import QUBO
from gpugrasp.problems.setcover.recast import Disguise, as_cover

_MOST_PLACES = 60  # A larger QAP is not recognised, as all its pairs must fit in one dense table.


def recast(
    program: Program, sign: int, offset: float, backend: Backend, clock: Clock
) -> Formulation | None:
    """Returns None if no other problem fits. The user's objective is sign times the program's,
    plus offset."""
    if not program.binary.all():
        return None
    if not program.a.shape[0]:
        matrix = sign * (program.q + scipy.sparse.diags_array(program.c))
        twin = QUBO(matrix, offset=offset, maximize=sign < 0)
        return queries.formulate(twin, backend, clock, Presolve.RECAST)
    return _as_qap(program, backend) if program.q.nnz else _as_cover(program, backend, clock)


def _as_cover(program: Program, backend: Backend, clock: Clock) -> Formulation | None:
    """Recognises a cover, or a packing in which each constraint forbids only choosing all its
    variables. The unchosen variables of such a packing are a cover."""
    a, n = program.a, len(program.c)
    covers = (program.least == 1) & np.isinf(program.most)
    packs = (program.least <= 0) & (program.most == np.diff(a.indptr) - 1)
    if (a.data != 1).any() or not np.diff(a.indptr).all():
        return None
    for matching, default, costs in ((covers, 0, program.c), (packs, 1, -program.c)):
        if matching.all() and costs.min() >= 0:
            whole = to_integers(costs, "costs")[0].astype(np.int64)
            disguise = Disguise(np.arange(n), np.full(n, default), 1.0, 0)
            return as_cover(a.astype(np.int8), whole, disguise, backend, clock)
    return None


class _Assignment(QapFormulation):
    grid: Ints  # grid[item, place] is the index of that assignment's variable.

    def decode(self, row: Host) -> Ints:
        solution = np.zeros(self.grid.size, np.int64)
        solution[self.grid[np.arange(len(row)), row]] = 1
        return solution

    def encode(self, solution: Ints) -> Host:
        return np.asarray(np.argmax(solution[self.grid], axis=1).astype(np.int32))


def _grid(program: Program) -> Ints | None:
    """Arranges the variables in a square, if the constraints are those of an assignment."""
    a, k = program.a, len(program.least) // 2
    if not 2 < k <= _MOST_PLACES or a.shape != (2 * k, k * k) or not exactly_one(program).all():
        return None
    shared = (a @ a.T).toarray()
    across = shared[0] == 1
    if (
        across.sum() != k
        or (shared[across][:, ~across] != 1).any()
        or (np.diff(a.indptr) != k).any()
    ):
        return None
    numbered = a[~across] @ scipy.sparse.diags_array(np.arange(k * k, dtype=float))
    grid = (numbered @ a[across].T).toarray().astype(np.int64)
    return grid if len(np.unique(grid)) == k * k else None


def _as_qap(program: Program, backend: Backend) -> Formulation | None:
    """Recognises an assignment with no linear costs, whose pairs cost a flow times a distance."""
    if (program.c + program.q.diagonal()).any() or (grid := _grid(program)) is None:
        return None
    k, order = len(grid), grid.ravel()
    pairs = (program.q + program.q.T)[order][:, order].toarray().reshape(k, k, k, k)
    distinct = ~np.eye(k, dtype=bool).ravel()  # No solution repeats an item or a place.
    table = pairs.transpose(0, 2, 1, 3).reshape(k * k, k * k) * distinct * distinct[:, None]
    # The table must have rank 1, and then its largest entry's column and row are the factors.
    row, column = np.unravel_index(np.argmax(np.abs(table)), table.shape)
    flow, distance = table[:, column], table[row]
    if not table.any() or not np.allclose(
        np.outer(flow, distance / table[row, column]), table, 1e-12, 0
    ):
        return None
    signed = (flow.reshape(k, k) / table[row, column], distance.reshape(k, k))
    flow, distance, *_ = in_integers(*signed, np.zeros((1, 1), int), [LIMIT / 4])
    formulation = _Assignment(flow, distance, np.full(k, -1), 1.0, backend)
    formulation.grid = grid
    return formulation
