"""Runs a formulation's routine on each row of a batch: as a kernel, or else as Python."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpugrasp.backends.arguments import PerRow, per_instance
from gpugrasp.backends.arrays import Array, Host
from gpugrasp.backends.launcher import Work
from gpugrasp.compiler.routines import Routine, instance, load, with_role
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.launching import has_kernel, launch


def run_routine(
    context: Context,
    name: str,
    batch: Batch,
    work: Work,
    rows: Mapping[str, Array] | None = None,
    **numbers: Any,
) -> Batch:
    """The routine changes copies of the batch's `x` and `cost`. It may read further `rows`, and
    `numbers`, which may differ by instance."""
    backend, formulation = context.backend, context.formulation
    assert formulation.kernel is not None
    routine = load(dict(formulation.kernel.routines)[name], name)
    arrays = {"x": backend.copy(batch.x), "cost": backend.copy(batch.cost), **(rows or {})}
    arrays["key"] = context.keys(len(batch))
    taken = {*with_role(routine, "given"), *with_role(routine, "table")}
    tables = [each.routine_arguments(name, context.clock) for each in context.formulations]
    if not all(tables):  # There was no time to fill them.
        return batch
    offered = per_instance(tables) | numbers
    given = {key: value for key, value in offered.items() if key in taken}
    used = {key: arrays[key] for key in with_role(routine, "row")}
    if not has_kernel(context, name):
        arrays |= _as_python(context, routine, given, used)
        return Batch(arrays["x"], arrays["cost"])
    for key, array in used.items():
        given |= {key: PerRow(array), f"{key}_pitch": int(array.size // len(batch))}
    done = launch(context, name, len(batch), work, **given)
    # A row that there was no time to build is no solution.
    kept = len(batch) if "cost" in used or rows else done
    return Batch(arrays["x"][:kept, :], arrays["cost"][:kept])


def _as_python(
    context: Context, routine: type[Routine], given: dict[str, Any], arrays: dict[str, Array]
) -> dict[str, Array]:
    backend = context.backend
    lists = dict(given)
    for name, declared in with_role(routine, "table").items():
        entries = backend.get(given[name]).ravel()
        lists[name] = (entries.view(np.float64) if declared.real else entries).tolist()
    host: dict[str, Host] = {name: np.array(backend.get(array)) for name, array in arrays.items()}
    for at in range(len(host["x"])):
        own = {name: np.atleast_1d(array[at]).tolist() for name, array in host.items()}
        running = instance(routine, lists | own)
        running.begin()
        for step in context.steps():
            if not running.step(step):
                break
        running.finish()
        for name, array in host.items():
            array[at] = np.reshape(own[name], array[at].shape)
    return {name: backend.put(array) for name, array in host.items()}
