"""A rough solution of the linear relaxation, for models too large for the simplex method."""

from collections.abc import Callable

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.program import Program

_WORK = 4e8  # nonzeros times steps
_MOST_STEPS = 4000
_PERIOD = 20  # steps, after which it goes on from their mean


def primal_dual(program: Program, out_of_time: Callable[[], bool]) -> tuple[Host, Host] | None:
    """The variables and the duals, by Pock and Chambolle's preconditioned steps. The restarts and
    the balance of primal against dual steps follow PDLP."""
    lengths = np.maximum(np.diff(program.a.indptr), 1)
    scale = np.maximum(program.row_sums(np.abs(program.a.data)) / lengths, 1e-100)
    a = scipy.sparse.csr_array(scipy.sparse.diags_array(1 / scale) @ program.a)
    least, most = program.least / scale, program.most / scale
    column_sizes = np.maximum(abs(a).sum(axis=0), 1e-3)
    x = np.clip(0.0, program.lower, program.upper)
    y = np.zeros(len(scale))  # above 0 where a row presses on its upper bound
    balance = float(np.mean(np.abs(program.c) / column_sizes))
    found = None
    for _ in range(int(min(_WORK / (a.nnz + len(x)), _MOST_STEPS)) // _PERIOD):
        primal_step, dual_step = 1 / (balance * column_sizes), balance / lengths
        first_x, first_y = x, y
        mean_x, mean_y = np.zeros_like(x), np.zeros_like(y)
        for _ in range(_PERIOD):
            if out_of_time():
                return found
            ahead = np.clip(x - primal_step * (program.c + y @ a), program.lower, program.upper)
            activity = y / dual_step + a @ (2 * ahead - x)
            y = dual_step * (activity - np.clip(activity, least, most))
            x = ahead
            mean_x += x / _PERIOD
            mean_y += y / _PERIOD
        x, y = mean_x, mean_y
        found = np.clip(x, program.lower, program.upper), -y / scale
        moved_x, moved_y = column_sizes @ (x - first_x) ** 2, lengths @ (y - first_y) ** 2
        if moved_x > 1e-20 and moved_y > 1e-20:
            balance = np.sqrt(balance * np.sqrt(moved_y / moved_x))
    return found
