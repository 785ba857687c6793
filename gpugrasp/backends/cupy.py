"""Runs the array code on CuPy."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Host, IndexedBackend
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.cache import guard_cupy_cache
from gpugrasp.errors import BackendError, InputError, first_line

INSTALL = "pip install 'gpugrasp[cuda13]' (or [cuda12], if nvidia-smi shows CUDA 12)"


class CuPyBackend(IndexedBackend):
    trajectories = 256

    def __init__(self, name: str, cupy: Any, xp: Any, number: int) -> None:
        super().__init__(name, xp, cupy.cuda.Device(number))
        self.cupy = cupy
        self.properties = cupy.cuda.runtime.getDeviceProperties(number)

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        with self.cupy.cuda.Device(self.device.id):
            yield

    def total_bytes(self) -> int:
        """The free memory of the device, including the blocks that CuPy's pool holds for reuse."""
        with self.in_use():
            return int(self.device.mem_info[0] + self.cupy.get_default_memory_pool().free_bytes())

    def put(self, array: Host) -> Array:
        return self.cupy.asarray(np.ascontiguousarray(array))

    def get(self, array: Array) -> Host:
        return np.asarray(self.cupy.asnumpy(array))

    def cast(self, array: Array, dtype: str = "int64") -> Array:
        return array.astype(dtype, order="C")

    def copy(self, array: Array) -> Array:
        return array.copy(order="C")

    def add_at(self, sums: Array, labels: Array, values: Array) -> Array:
        # CUDA adds atomically only to unsigned 64-bit words, whose bits come out the same.
        flat = sums.reshape(-1)
        self.cupy.add.at(flat.view("uint64"), labels, values.astype("uint64"))
        return flat.reshape(sums.shape)


def device_number(device: str | int | None) -> int:
    text = "0" if device in (None, "cuda") else str(device).removeprefix("cuda:")
    if not text.isdecimal():
        raise InputError(f"device must be a GPU's number, such as 0 or cuda:0, not {device!r}")
    return int(text)


def cupy_backend(device: str | int | None, clock: Clock, name: str = "cupy") -> CuPyBackend:
    number = device_number(device)
    guard_cupy_cache()
    try:
        import array_api_compat.cupy as xp
        import cupy
    except ImportError as error:
        raise BackendError(
            f"the {name} back end needs CuPy ({first_line(error)}); run: {INSTALL}"
        ) from None
    try:
        count = cupy.cuda.runtime.getDeviceCount()
        if number >= count:
            raise BackendError(f"there is no GPU {number}; {count} are visible")
        backend = CuPyBackend(name, cupy, xp, number)
        with clock.compiling(), backend.in_use():
            backend.get(backend.arange(1))  # This fails if CuPy cannot compile for this GPU.
    except BackendError:
        raise
    except Exception as error:
        raise BackendError(
            f"the {name} back end cannot use a GPU ({first_line(error)}); check that nvidia-smi "
            f"lists one, and that CuPy matches the driver: {INSTALL}"
        ) from None
    return backend
