"""Runs one real kernel on the GPU before the `auto` back end relies on it."""

import numpy as np

from gpugrasp.backends.arguments import pack
from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cuda import cuda_backend
from gpugrasp.backends.launcher import Job, Work
from gpugrasp.backends.native.catalog import Kernel, KernelType
from gpugrasp.errors import BackendError

_KERNEL = Kernel("Score", KernelType("Quadratic32", "problems/quadratic/formulation.h"))


def tested_cuda_backend(clock: Clock) -> Backend:
    """Raises BackendError, with the reason, unless a kernel evaluates a small QUBO correctly."""
    with clock.compiling():
        backend = cuda_backend(None, clock)
        try:
            with backend.in_use():
                found = _score(backend)
        except BackendError:
            raise
        except Exception as error:  # A driver can fail in many ways.
            raise BackendError(
                f"{_KERNEL.name} does not run ({type(error).__name__}: {error})"
            ) from error
    if found != [4, 2, -9]:
        raise BackendError(f"{_KERNEL.name} gives a wrong answer; please report `gpugrasp doctor`")
    return backend


def _score(backend: Backend) -> list[int]:
    """Returns the cost of x = (1, 1) under -5 x0 + 6 x1 + 3 x0 x1, and the delta of each flip."""
    kernels = backend.kernels
    assert kernels is not None
    linear = backend.put(np.array([-5, 6], np.int32))
    key, cost, deltas = (backend.put(np.zeros(count, np.int64)) for count in (1, 1, 2))
    given = {
        "n": 2,
        "linear": linear,
        "weights": backend.put(np.array([[0, 3], [3, 0]], np.int32)),
        "dense": 2,
        "pitch": 2,
        "x": backend.put(np.ones((1, 2), np.int8)),
        "cost": cost,
        "deltas": deltas,
        "room": 2,
        "count": 2,
        # The answer does not depend on these, so any array of the right type will do.
        "midpoint": linear,
        "offsets": linear,
        "columns": linear,
        "keys": key,
    }
    kernels.load([_KERNEL], Clock())
    layout = kernels.layout(_KERNEL)
    arguments = pack(_KERNEL.name, layout.formulation | layout.step, given, 1, kernels.address)
    kernels.run(Job(_KERNEL, arguments, 1, Work(4, 4, 1, 2)), Clock())
    return [*backend.get(cost).tolist(), *backend.get(deltas).tolist()]
