"""Binds an algorithm's kernel to the formulations of a context, and launches it."""

from collections.abc import Hashable, Iterable
from typing import Any, cast

import numpy as np

from gpugrasp.backends.arguments import PerInstance, PerRow, pack, per_instance
from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Job, Work
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import FallibleFormulation, Formulation


def load_kernels(formulation: Formulation, algorithms: Iterable[str], clock: Clock) -> bool:
    """Tells whether all these algorithms run as kernels, and compiles those that need it."""
    launcher, kernel = formulation.backend.kernels, formulation.kernel
    if launcher is None or kernel is None:
        return False
    wanted = sorted(algorithms)
    available = [Kernel(name, kernel) for name in wanted if name in kernel.algorithms]
    return launcher.load(available, clock) and len(available) == len(wanted)


def has_kernel(context: Context, algorithm: str) -> bool:
    """Tells whether the algorithm runs as a kernel here. If not, its array code must run."""
    found = load_kernels(context.formulation, [algorithm], context.clock)
    if not found and len(context.formulations) > 1:
        raise RuntimeError(f"instances were grouped, but {algorithm} has no kernel for them")
    return found


def family(formulation: Formulation) -> Hashable:
    """Returns a key that is equal for formulations which run the same kernels in the same order."""
    constrained = formulation.infeasible_from != BLOCKED
    lanes = formulation.moves.lanes
    approaches = (
        (each.weighted_steps > 0, each.relink_patience, each.population, each.widest, each.routines)
        for each in formulation.tunings
    )
    plans = (repr(each.plan) for each in formulation.tunings[1:])
    types = (formulation.backend.name, formulation.kernel, type(formulation.space))
    return *types, lanes and lanes.kernel, constrained, *approaches, *plans


def launch(context: Context, algorithm: str, rows: int, work: Work, /, **arguments: Any) -> int:
    """Runs a kernel that changes none of its inputs. Returns the number of rows that it did."""
    while True:
        done = _launch_once(context, algorithm, rows, work, arguments)
        if not _must_repeat(context):
            return done


def launch_on(
    context: Context, algorithm: str, batch: Batch, key: Array, work: Work, /, **arguments: Any
) -> Batch:
    """Runs a kernel that changes whole solutions, on a copy of the batch."""
    while True:
        x = context.backend.copy(batch.x)
        cost = context.backend.copy(batch.cost)
        rows = {"keys": PerRow(key), "x": PerRow(x), "cost": PerRow(cost), "pitch": context.width}
        _launch_once(context, algorithm, len(batch), work, rows | arguments)
        if not _must_repeat(context):
            return Batch(x, cost)


def _must_repeat(context: Context) -> bool:
    if not isinstance(context.formulation, FallibleFormulation):
        return False
    return sum(each.recover() for each in cast(list[FallibleFormulation], context.formulations)) > 0


def _launch_once(
    context: Context, algorithm: str, rows: int, work: Work, arguments: dict[str, Any]
) -> int:
    launcher = context.backend.kernels
    count = len(context.formulations)
    assert launcher is not None
    assert context.formulation.kernel is not None
    kernel = Kernel(algorithm, context.formulation.kernel)
    layout = launcher.layout(kernel)
    words = pack(kernel.name, layout.step, arguments, count, launcher.address)
    if layout.formulation:  # A routine has no such part, as it is given all that it reads.
        key = context.instances.tobytes()
        if key not in context.packed or isinstance(context.formulation, FallibleFormulation):
            members = per_instance([each.arguments for each in context.formulations])
            context.packed[key] = pack(
                kernel.name, layout.formulation, members, count, launcher.address
            )
        words = np.concatenate([context.packed[key], words], axis=1)
    return launcher.run(Job(kernel, words, rows // count, work), context.clock)


def scan_work(formulation: Formulation, steps: int | PerInstance) -> Work:
    """Returns the work of a kernel whose steps each evaluate every move and then apply one."""
    step = formulation.moves.count * formulation.work.delta + formulation.work.move + 200
    return Work(formulation.work.load, step, most_of(steps), scanning_threads(formulation))


def scanning_threads(formulation: Formulation) -> int:
    """Returns the number of GPU threads for a full scan of the moves.

    There is one for every four reads, so that synchronising them is worth its cost.
    """
    return 1 + formulation.moves.count * formulation.work.delta // 4


def neighbourhood_arguments(context: Context) -> dict[str, Any]:
    """Returns the members of the C++ struct Neighbourhoods."""
    return {
        "bounds": context.each(lambda each: each.moves.bounds),
        "neighbourhoods": context.each(lambda each: len(each.moves.neighbourhoods)),
        "columns": context.each(lambda each: each.moves.columns),
    }


def most_of(value: int | PerInstance) -> int:
    return max(value.values) if isinstance(value, PerInstance) else value
