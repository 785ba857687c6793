"""Runs a formulation's routine on each row of a batch, as a kernel or else as Python.

A routine is a serial search that a problem has written in the kernel language of compiler/.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpugrasp.backends.arguments import PerInstance, PerRow, per_instance
from gpugrasp.backends.arrays import Array, Host
from gpugrasp.backends.launcher import Work
from gpugrasp.compiler.language import Routine, arguments
from gpugrasp.compiler.twins import PythonAssembler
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
    """Returns what the routine makes of copies of the batch's `x` and `cost`.

    It may read further `rows`, and `numbers`, which may differ by instance. Its other arguments
    are the formulation's `routine_arguments`.
    """
    backend, formulation = context.backend, context.formulation
    named = formulation.kernel.routine(name) if formulation.kernel else None
    assert named is not None, f"the formulation's `kernel` lists no routine {name}"
    routine = named.load()
    declared = arguments(routine)
    arrays = {"x": backend.copy(batch.x), "cost": backend.copy(batch.cost), **(rows or {})}
    arrays["key"] = context.keys(len(batch))
    tables = [each.routine_arguments(name, context.clock) for each in context.formulations]
    if not all(tables):  # There was no time to fill them.
        return batch
    available = per_instance(tables) | numbers
    if missing := declared.keys() - available.keys() - arrays.keys():
        raise TypeError(f"neither the formulation nor its tuning gives {name} its {missing}")
    given = {key: available[key] for key, each in declared.items() if each.role != "row"}
    used = {key: arrays[key] for key, each in declared.items() if each.role == "row"}
    if not has_kernel(context, name):
        arrays |= _as_python(context, routine, given, used)
        return Batch(arrays["x"], arrays["cost"])
    for key, value in given.items():
        if declared[key].annotation in (float, bool):
            given[key] = _as_word(value, declared[key].annotation)
    for key, array in used.items():
        given |= {key: PerRow(array), f"{key}_pitch": int(array.size // len(batch))}
    done = launch(context, name, len(batch), work, **given)
    # A row that there was no time to build is no solution.
    kept = len(batch) if "cost" in used or rows else done
    return Batch(arrays["x"][:kept, :], arrays["cost"][:kept])


def _as_word(number: Any, kind: type) -> int | PerInstance:
    """A kernel's arguments are integers, so a float is passed as its bits."""
    if isinstance(number, PerInstance):
        return PerInstance([_as_word(each, kind) for each in number.values])
    return int(np.float64(number).view(np.int64) if kind is float else bool(number))


def _as_python(
    context: Context, routine: type[Routine], given: dict[str, Any], arrays: dict[str, Array]
) -> dict[str, Array]:
    backend = context.backend
    tables = {key: backend.get(given[key]) for key in given if hasattr(given[key], "shape")}
    host: dict[str, Host] = {name: np.array(backend.get(array)) for name, array in arrays.items()}
    for at in range(len(host["x"])):
        own = {name: array[at] for name, array in host.items()}
        running = PythonAssembler(given | tables | own).assemble(routine, {}, {})
        running.begin()
        for step in context.steps():
            if not running.step(step):
                break
        running.finish()
        # A construction that the clock cuts short may leave no solution, and then writes no cost.
        is_valid = context.clock.expired() or context.formulation.space.valid(own["x"][None])[0]
        assert is_valid, f"{routine.__name__} has left {own['x']}, which is not a solution"
        if "cost" in host:
            host["cost"][at] = running.cost
    return {name: backend.put(array) for name, array in host.items()}
