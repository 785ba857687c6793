"""Scores solutions, and some of their moves, with no search."""

from collections.abc import Callable

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.launcher import PerRow, Work
from gpugrasp.context import Batch, Context
from gpugrasp.problems.protocol import Model


def score(context: Context, x: Array) -> Batch:
    return score_moves(context, x, lambda model: 0)[0]


def score_moves(context: Context, x: Array, count: Callable[[Model], int]) -> tuple[Batch, Array]:
    """Also gives the deltas of `count` evenly spread moves, [batch, k], padded with BLOCKED."""
    backend, model, rows = context.backend, context.model, x.shape[0]
    room = max(1, *map(count, context.models))
    deltas = backend.full((rows, room), BLOCKED)
    batch = Batch(x, backend.full((rows,), BLOCKED))
    if context.fused("Score"):
        work = Work(model.load_work + room * model.delta_work, 1, 1, max(room, model.move_work))
        rest = PerRow(deltas), room, context.each(count)
        unhurried = context.off_the_clock()  # an unscored solution would be lost
        return unhurried.launch_on("Score", batch, batch.cost, work, *rest), deltas
    state = model.state(x[:, : model.size])
    if count(model):
        moves = np.tile(np.arange(room) * model.moves // room, (rows, 1))
        deltas = state.deltas(backend.put(moves))
    return Batch(x, state.cost), deltas
