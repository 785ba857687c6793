"""Array namespaces and kernel launchers, by name."""

from typing import Literal, TypeAlias, get_args

from gpugrasp.backends.arrays import Backend, NumPyBackend
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cpu import cpu_backend
from gpugrasp.backends.cuda import cuda_backend
from gpugrasp.backends.cupy import cupy_backend
from gpugrasp.backends.driver import gpu_count
from gpugrasp.backends.proof import proven
from gpugrasp.backends.torch import torch_backend
from gpugrasp.errors import BackendError, InputError, check_choice, warn_once

__all__ = ["NAMES", "gpu_count", "open_backend"]

BackendName: TypeAlias = Literal["auto", "cuda", "cpu", "numpy", "cupy", "torch"]
NAMES: tuple[str, ...] = get_args(BackendName)


def open_backend(
    name: str,
    device: str | int | None = None,
    threads: int | None = None,
    clock: Clock | None = None,
) -> Backend:
    """Only "auto" ever stands for another. What must be compiled is not charged to the clock."""
    clock = clock or Clock()
    check_choice("backend", name, NAMES)
    if name == "torch":
        return torch_backend(device)
    if name == "cupy":
        return cupy_backend(device, clock)
    if name == "cuda" or (name == "auto" and device not in (None, "cpu")):
        return cuda_backend(device, clock)
    if device not in (None, "cpu"):
        raise InputError(f"the {name} back end runs on the CPU, not on device {device!r}")
    if name == "cpu":
        return cpu_backend(threads, clock)
    if name == "auto":
        if device is None and gpu_count(unusable=True):
            try:
                with clock.compiling():
                    return proven(cuda_backend(None, clock))
            except BackendError as error:
                warn_once(f"a GPU is visible, but running on the CPU: {error}")
        try:
            return cpu_backend(threads, clock)
        except BackendError as error:
            warn_once(f"running on numpy, which is much slower: {error}")
    return NumPyBackend(threads)
