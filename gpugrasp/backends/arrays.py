"""An array library, with the few operations that array code needs beyond the array API standard."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpugrasp.backends.launcher import Launcher
from gpugrasp.backends.native.sources import constant
from gpugrasp.lazy import LazyModule

Array: TypeAlias = Any  # It lives on the back end's device.
Host: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[np.int64]

# BLOCKED is the value of a move or candidate that is not allowed. All other values stay below
# LIMIT, so that sums and differences of a few of them cannot overflow.
BLOCKED = constant("backends/platform.h", "kBlockedCost")
LIMIT = 1 << 58

# Importing array-api-compat's wrapper of NumPy takes as long as importing NumPy itself. These names
# already follow the standard in NumPy, so code that uses no others never loads the wrapper.
_STANDARD_IN_NUMPY = (
    "abs add all any arange argmax argmin asarray bool broadcast_to concat cumulative_sum "
    "expand_dims float32 float64 full inf int8 int16 int32 int64 isfinite logical_and max maximum "
    "min minimum nonzero reshape roll round searchsorted sqrt stack sum take where zeros_like"
)
_NUMPY_NAMESPACE = LazyModule("array_api_compat.numpy")
vars(_NUMPY_NAMESPACE).update({name: getattr(np, name) for name in _STANDARD_IN_NUMPY.split()})


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def host_bytes() -> int:
    """The memory of this machine, or of this container if that is less."""
    try:
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        total = 1 << 34  # Windows has no sysconf, so this is a guess.
    return min(total, _container_bytes())


@functools.cache
def _container_bytes() -> int:
    try:
        return int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii"))
    except (OSError, ValueError):
        return 1 << 62


class Backend:
    """Uses only the array API standard. Subclasses override what their library does faster."""

    kernels: Launcher | None = None
    # Termination is tested once in this many steps, since each test waits for the device.
    check_every = 16
    # On a GPU, this is the batch size at which array code repays the cost of its launches. It is 0
    # on a CPU.
    trajectories = 0

    # Matrix products run in floating point, a few bits of the weights at a time. Eight bits are
    # exact even where the device rounds float32 inputs to TF32 or bfloat16.
    product_type = "float32"
    product_bits = 8

    def __init__(self, name: str, xp: Any, device: Any = None) -> None:
        self.name = name
        self.xp = xp
        self.device = device
        self.threads = core_count()  # Work on the host may use this many threads.
        self.memo: dict[Any, Any] = {}  # The formulations on this back end share this cache.

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Surrounds all work on the device. Outside it, the caller's own device is current."""
        yield

    def describe(self) -> str:
        return self.kernels.describe() if self.kernels else f"array code on {self.device or 'cpu'}"

    def total_bytes(self) -> int:
        return host_bytes()

    def put(self, array: Host) -> Array:
        """Moves a NumPy array to the device. The result may share memory with `array`."""
        return self.xp.asarray(np.ascontiguousarray(array), device=self.device)

    def get(self, array: Array) -> Host:
        """Moves an array to the host. The result may share memory with `array`."""
        return np.from_dlpack(array, device="cpu")

    def arange(self, stop: int) -> Array:
        return self.xp.arange(stop, dtype=self.xp.int64, device=self.device)

    def full(self, shape: tuple[int, ...], value: int, dtype: str = "int64") -> Array:
        return self.xp.full(shape, value, dtype=getattr(self.xp, dtype), device=self.device)

    def cast(self, array: Array, dtype: str = "int64") -> Array:
        """Always returns a copy."""
        return self.xp.astype(array, getattr(self.xp, dtype), copy=True)

    def copy(self, array: Array) -> Array:
        return self.xp.asarray(array, copy=True)

    def clip(self, array: Array, low: float | None = None, high: float | None = None) -> Array:
        return self.xp.clip(array, min=low, max=high)

    def take(self, array: Array, index: Array) -> Array:
        """Returns array[index], for an index of any shape."""
        taken = self.xp.take(array, self.xp.reshape(index, (-1,)), axis=0)
        return self.xp.reshape(taken, (*index.shape, *array.shape[1:]))

    def rows(self, index: Array) -> Array:
        rows = self.arange(index.shape[0])
        return rows if index.ndim == 1 else rows[:, None]

    def pick(self, array: Array, index: Array) -> Array:
        """Returns array[b, index[b]] for each row b. The index is [batch], [batch, k] or [1, k]."""
        rows = self.arange(array.shape[0])
        return array[rows if index.ndim == 1 else rows[:, None], index]

    def assign(self, array: Array, index: Array, values: Array) -> None:
        """Sets array[b, index[b]] = values[b]. If an index repeats, any of its values may stay."""
        if index.ndim == 1:
            index = index[:, None]
            values = values[:, None]
        xp = self.xp
        places = self.arange(array.shape[1])[None, None, :] == index[:, :, None]
        winners = xp.argmax(self.cast(places, "int8"), axis=1)
        array[...] = xp.where(xp.any(places, axis=1), self.pick(values, winners), array)

    def choose_rows(self, condition: Array, a: Array, b: Array) -> Array:
        return self.xp.where(condition[:, None], a, b)

    def assign_where(self, array: Array, index: Array, values: Array, active: Array) -> None:
        """Works like `assign` in the active rows only. The index is [batch]."""
        self.assign(array, index, self.xp.where(active, values, self.pick(array, index)))

    def sum_by(self, labels: Array, values: Array, count: int) -> Array:
        """Sums the values of each label below `count`. Both arrays are flat and int64."""
        xp = self.xp
        order = xp.argsort(labels)
        running = xp.cumulative_sum(xp.take(values, order), include_initial=True)
        ends = xp.take(running, xp.searchsorted(xp.take(labels, order), self.arange(count + 1)))
        return ends[1:] - ends[:-1]

    def add_at(self, sums: Array, labels: Array, values: Array) -> Array:
        """Returns `sums` with each value added at its flat index. It may work in place."""
        added = self.sum_by(labels, values, math.prod(sums.shape))
        return sums + self.xp.reshape(added, sums.shape)

    def set_at(self, array: Array, flat: Array, values: Array) -> Array:
        """Returns `array` with the values at distinct flat indices. It may work in place."""
        old = self.take(self.xp.reshape(array, (-1,)), flat)
        return self.add_at(array, flat, values - old)

    def ranges(self, begin: Array, end: Array) -> tuple[Array, Array]:
        """Concatenates the ranges, and returns each entry's range and the entry itself."""
        xp = self.xp
        running = xp.cumulative_sum(end - begin, include_initial=True)
        at = self.arange(int(running[-1]))
        owner = xp.searchsorted(running, at, side="right") - 1
        return owner, at + self.take(begin - running[:-1], owner)

    def integer_product(self, left: Array, right: Array) -> Array:
        """Returns left @ right, for left [n, k] and right [batch, k, m].

        Some devices have no matrix product of integers, so this is a sum of outer products.
        """
        total = self.full((right.shape[0], left.shape[0], right.shape[2]), 0)
        for k in range(left.shape[1]):
            total += self.cast(left[:, k])[None, :, None] * self.cast(right[:, k, :])[:, None, :]
        return total

    def product(self, small: Array, weights: Array, bits: int) -> Array:
        """Returns small @ weights exactly, for |small| <= 2 and |weights| < 2^bits."""
        total = self.full((small.shape[0], weights.shape[1]), 0)
        left = self.cast(small, self.product_type)
        block = max(1, min(1 << 14, (1 << 20) // weights.shape[1]))
        for begin in range(0, weights.shape[0], block):
            end = min(begin + block, weights.shape[0])
            for shift in range(0, max(bits, 1), self.product_bits):
                limb = weights[begin:end, :] >> shift if shift else weights[begin:end, :]
                if shift + self.product_bits < bits:
                    limb = limb & ((1 << self.product_bits) - 1)
                part = left[:, begin:end] @ self.cast(limb, self.product_type)
                total += self.cast(part) * (1 << shift)
        return total


class IndexedBackend(Backend):
    """A library that can read and write an array through an array of indices."""

    def clip(self, array: Array, low: float | None = None, high: float | None = None) -> Array:
        # The wrapper of array-api-compat indexes by masks, which waits for the device.
        return array.clip(low, high)

    def take(self, array: Array, index: Array) -> Array:
        return array[index]

    def assign(self, array: Array, index: Array, values: Array) -> None:
        array[self.rows(index), index] = values

    def sum_by(self, labels: Array, values: Array, count: int) -> Array:
        return self.add_at(self.full((count,), 0), labels, values)

    def set_at(self, array: Array, flat: Array, values: Array) -> Array:
        whole = array.reshape(-1)
        whole[flat] = values
        return whole.reshape(array.shape)

    def add_at(self, sums: Array, labels: Array, values: Array) -> Array:
        flat = sums.reshape(-1)
        self.xp.add.at(flat, labels, values)
        return flat.reshape(sums.shape)


class NumPyBackend(IndexedBackend):
    check_every = 1
    product_type = "float64"
    product_bits = 36

    def __init__(self, threads: int | None = None) -> None:
        super().__init__("numpy", _NUMPY_NAMESPACE)
        self.threads = threads or self.threads

    def product(self, small: Array, weights: Array, bits: int) -> Array:
        if self.threads < core_count():  # BLAS would use every core.
            return np.einsum("ij,jk->ik", small, weights, dtype=np.int64)
        return super().product(small, weights, bits)

    def get(self, array: Array) -> Host:
        return np.asarray(array)

    def cast(self, array: Array, dtype: str = "int64") -> Array:
        return array.astype(dtype, order="C")

    def take(self, array: Array, index: Array) -> Array:
        return array.take(index, axis=0)

    def choose_rows(self, condition: Array, a: Array, b: Array) -> Array:
        chosen = b.copy()  # Copying whole rows is many times faster than `where`.
        chosen[condition] = a[condition]
        return chosen

    def integer_product(self, left: Array, right: Array) -> Array:
        return np.matmul(left, right, dtype=np.int64)
