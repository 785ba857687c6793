"""Scores solutions, and some of their moves, with no search."""

from collections.abc import Callable

import numpy as np

from gpugrasp.backends.arguments import PerRow
from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.launcher import Work
from gpugrasp.context import Batch, Context
from gpugrasp.protocols.model import Model


def score(context: Context, x: Array) -> Batch:
    unhurried = context.off_the_clock()  # An unscored solution would be lost.
    return score_moves(unhurried, x, lambda model: 0)[0]


def score_moves(context: Context, x: Array, count: Callable[[Model], int]) -> tuple[Batch, Array]:
    """Also gives the deltas of `count` evenly spread moves, [batch, k], padded with BLOCKED."""
    backend = context.backend
    model = context.model
    rows = x.shape[0]
    room = max(1, *map(count, context.models))
    deltas = backend.full((rows, room), BLOCKED)
    batch = Batch(x, backend.full((rows,), BLOCKED))
    if context.fused("Score"):
        work = Work(model.work.load + room * model.work.delta, 1, 1, max(room, model.work.move))
        rest = {"deltas": PerRow(deltas), "room": room, "count": context.each(count)}
        return context.launch_on("Score", batch, batch.cost, work, **rest), deltas
    state = model.state(x[:, : model.size])
    if count(model):
        moves = np.tile(np.arange(room) * model.moves // room, (rows, 1))
        deltas = state.deltas(backend.put(moves))
    return Batch(x, state.cost), deltas
