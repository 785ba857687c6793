"""Evaluates solutions and some of their moves. The twin is kernels/strategies/search/score.h."""

from collections.abc import Callable

import numpy as np

from gpugrasp.backends.arguments import PerRow
from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.launcher import Work
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import has_kernel, launch_on


def score(context: Context, x: Array) -> Batch:
    # The clock is ignored, because an unscored solution would be lost.
    return score_moves(context.off_the_clock(), x, lambda formulation: 0)[0]


def score_moves(
    context: Context, x: Array, count: Callable[[Formulation], int]
) -> tuple[Batch, Array]:
    """Also returns the deltas of `count` evenly spread moves, [batch, k], padded with BLOCKED."""
    backend = context.backend
    formulation = context.formulation
    rows = x.shape[0]
    room = max(1, *map(count, context.formulations))
    deltas = backend.full((rows, room), BLOCKED)
    batch = Batch(x, backend.full((rows,), BLOCKED))
    if has_kernel(context, "Score"):
        start = formulation.work.load + room * formulation.work.delta
        work = Work(start, 1, 1, max(room, formulation.work.move))
        arguments = {"deltas": PerRow(deltas), "room": room, "count": context.each(count)}
        return launch_on(context, "Score", batch, batch.cost, work, **arguments), deltas
    state = formulation.state(x[:, : formulation.size], context.clock)
    if count(formulation):
        moves = np.tile(np.arange(room) * formulation.moves.count // room, (rows, 1))
        deltas = state.deltas(backend.put(moves))
    return Batch(x, state.cost), deltas
