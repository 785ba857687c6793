"""Tries one real kernel on a device before `auto` trusts it with a run."""

import numpy as np

from gpugrasp.backends.arguments import pack
from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Job, Work
from gpugrasp.backends.native.catalog import Kernel, KernelType
from gpugrasp.errors import BackendError

_KERNEL = Kernel("Score", KernelType("Quadratic32", "problems/quadratic/formulation.h"))


def proven(backend: Backend) -> Backend:
    """Raises BackendError, with the reason, unless the kernel scores a small QUBO rightly."""
    try:
        with backend.in_use():
            found = _score(backend)
    except BackendError:
        raise
    except Exception as error:  # a driver can fail in many ways
        raise BackendError(
            f"{_KERNEL.name} does not run ({type(error).__name__}: {error})"
        ) from error
    if found != [4, 2, -9]:
        raise BackendError(f"{_KERNEL.name} gives a wrong answer; please report `gpugrasp doctor`")
    return backend


def _score(backend: Backend) -> list[int]:
    """The cost of x = (1, 1) under -5 x0 + 6 x1 + 3 x0 x1, and the delta of each flip."""
    kernels = backend.kernels
    assert kernels is not None
    linear = backend.put(np.array([-5, 6], np.int32))
    weights = backend.put(np.array([[0, 3], [3, 0]], np.int32))
    x = backend.put(np.ones((1, 2), np.int8))
    key, cost, deltas = (backend.put(np.zeros(count, np.int64)) for count in (1, 1, 2))
    unused = {"midpoint": linear, "offsets": linear, "columns": linear, "keys": key}
    given = {"n": 2, "linear": linear, "weights": weights, "dense": 2, "x": x, "cost": cost}
    given |= {"pitch": 2, "deltas": deltas, "room": 2, "count": 2} | unused
    kernels.load([_KERNEL], Clock())
    layout = kernels.layout(_KERNEL)
    arguments = pack(_KERNEL.name, layout.formulation | layout.step, given, 1, kernels.address)
    kernels.run(Job(_KERNEL, arguments, 1, Work(4, 4, 1, 2)), Clock())
    return [*backend.get(cost).tolist(), *backend.get(deltas).tolist()]
