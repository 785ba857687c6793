"""The back ends: each is an array library, and perhaps a launcher of compiled kernels.

A back end's modules are imported only when it is opened, so importing this package loads no NumPy.
"""

from typing import TYPE_CHECKING, Literal, TypeAlias, get_args

from gpugrasp.backends.clock import Clock
from gpugrasp.backends.driver import gpu_count
from gpugrasp.errors import BackendError, InputError, check_choice, warn_once

if TYPE_CHECKING:
    from gpugrasp.backends.arrays import Backend

BackendName: TypeAlias = Literal["auto", "cuda", "cpu", "numpy", "cupy", "torch"]
NAMES: tuple[str, ...] = get_args(BackendName)


def open_backend(
    name: str,
    device: str | int | None = None,
    threads: int | None = None,
    clock: Clock | None = None,
) -> "Backend":
    """Opens the named back end. Only "auto" ever falls back to another.

    Time spent compiling is not charged to the clock.
    """
    from gpugrasp.backends import arrays, cpu

    clock = clock or Clock()
    check_choice("backend", name, NAMES)
    if name == "torch":
        from gpugrasp.backends.torch import torch_backend

        return torch_backend(device)
    if name in ("cupy", "cuda") or (name == "auto" and device not in (None, "cpu")):
        from gpugrasp.backends import cuda, cupy

        return (cupy.cupy_backend if name == "cupy" else cuda.cuda_backend)(device, clock)
    if device not in (None, "cpu"):
        raise InputError(f"the {name} back end runs on the CPU, not on device {device!r}")
    if name == "cpu":
        return cpu.cpu_backend(threads, clock)
    if name == "auto":
        if device is None and gpu_count(unusable=True):
            from gpugrasp.backends.self_test import tested_cuda_backend

            try:
                return tested_cuda_backend(clock)
            except BackendError as error:
                warn_once(f"a GPU is visible, but running on the CPU: {error}")
        try:
            return cpu.cpu_backend(threads, clock)
        except BackendError as error:
            warn_once(f"running on numpy, which is much slower: {error}")
    return arrays.NumPyBackend(threads)
