"""An array library, with the few operations that array code needs beyond the standard."""

import contextlib
import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import array_api_compat.numpy
import numpy as np
from numpy.typing import NDArray

from gpugrasp.backends.native.sources import constant

if TYPE_CHECKING:
    from gpugrasp.backends.launcher import Launcher

Array: TypeAlias = Any  # on the back end's device
Host: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[np.int64]

# The value of a move or candidate that is not allowed. Real values stay below LIMIT, which
# leaves room for sums and differences of a few of them.
BLOCKED = constant("backends/platform.h", "kBlockedCost")
LIMIT = 1 << 58


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def host_bytes() -> int:
    """The memory of this machine, or of this container if that is less."""
    try:
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        total = 1 << 34  # Windows does not say
    return min(total, _container_bytes())


@functools.cache
def _container_bytes() -> int:
    try:
        return int(Path("/sys/fs/cgroup/memory.max").read_text(encoding="ascii"))
    except (OSError, ValueError):
        return 1 << 62


class Backend:
    """Uses the array API standard alone. Subclasses replace what their library does faster."""

    kernels: "Launcher | None" = None
    check_every = 16  # steps between tests for termination, each of which waits for the device
    trajectories = 0  # for which array code repays its launches on a GPU; 0 on a CPU

    # Matrix products run in floating point, a few bits of the weights at a time. Eight bits are
    # exact even where the device rounds float32 inputs to TF32 or bfloat16.
    product_type = "float32"
    product_bits = 8

    def __init__(self, name: str, xp: Any, device: Any = None) -> None:
        self.name = name
        self.xp = xp
        self.device = device
        self.threads = core_count()  # that work on the host may use
        self.memo: dict[Any, Any] = {}  # what the models on it share

    @contextlib.contextmanager
    def in_use(self) -> Iterator[None]:
        """Surrounds all work on the device. Outside it, the caller's own device is current."""
        yield

    def describe(self) -> str:
        return self.kernels.describe() if self.kernels else f"array code on {self.device or 'cpu'}"

    def total_bytes(self) -> int:
        return host_bytes()

    def put(self, array: Host) -> Array:
        """The result may share memory with `array`."""
        return self.xp.asarray(np.ascontiguousarray(array), device=self.device)

    def get(self, array: Array) -> Host:
        """The result may share memory with `array`."""
        return np.from_dlpack(array, device="cpu")

    def arange(self, stop: int) -> Array:
        return self.xp.arange(stop, dtype=self.xp.int64, device=self.device)

    def full(self, shape: tuple[int, ...], value: int, dtype: str = "int64") -> Array:
        return self.xp.full(shape, value, dtype=getattr(self.xp, dtype), device=self.device)

    def cast(self, array: Array, dtype: str = "int64") -> Array:
        """Always a copy."""
        return self.xp.astype(array, getattr(self.xp, dtype), copy=True)

    def copy(self, array: Array) -> Array:
        return self.xp.asarray(array, copy=True)

    def clip(self, array: Array, low: float | None = None, high: float | None = None) -> Array:
        return self.xp.clip(array, min=low, max=high)

    def take(self, array: Array, index: Array) -> Array:
        """array[index], for an index of any shape."""
        taken = self.xp.take(array, self.xp.reshape(index, (-1,)), axis=0)
        return self.xp.reshape(taken, (*index.shape, *array.shape[1:]))

    def rows(self, index: Array) -> Array:
        rows = self.arange(index.shape[0])
        return rows if index.ndim == 1 else rows[:, None]

    def pick(self, array: Array, index: Array) -> Array:
        """array[b, index[b]] for each row b. index: [batch], [batch, k] or [1, k]."""
        rows = self.arange(array.shape[0])
        return array[rows if index.ndim == 1 else rows[:, None], index]

    def assign(self, array: Array, index: Array, values: Array) -> None:
        """array[b, index[b]] = values[b]. Of values for the same place, any one may win."""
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
        """As assign, for an index of [batch], in the active rows alone."""
        self.assign(array, index, self.xp.where(active, values, self.pick(array, index)))

    def sum_by(self, labels: Array, values: Array, count: int) -> Array:
        """For each label below `count`, the sum of its values. Both are flat and int64."""
        xp = self.xp
        order = xp.argsort(labels)
        running = xp.cumulative_sum(xp.take(values, order), include_initial=True)
        ends = xp.take(running, xp.searchsorted(xp.take(labels, order), self.arange(count + 1)))
        return ends[1:] - ends[:-1]

    def add_at(self, sums: Array, labels: Array, values: Array) -> Array:
        """`sums` with each value added at its flat index. It may be changed in place."""
        added = self.sum_by(labels, values, math.prod(sums.shape))
        return sums + self.xp.reshape(added, sums.shape)

    def set_at(self, array: Array, flat: Array, values: Array) -> Array:
        """`array` with values at distinct flat indices. It may be changed in place."""
        old = self.take(self.xp.reshape(array, (-1,)), flat)
        return self.add_at(array, flat, values - old)

    def ranges(self, begin: Array, end: Array) -> tuple[Array, Array]:
        """All the ranges laid end to end: which range each index is from, and the index."""
        xp = self.xp
        running = xp.cumulative_sum(end - begin, include_initial=True)
        at = self.arange(int(running[-1]))
        owner = xp.searchsorted(running, at, side="right") - 1
        return owner, at + self.take(begin - running[:-1], owner)

    def integer_product(self, left: Array, right: Array) -> Array:
        """left @ right for left [n, k] and right [batch, k, m], where a device may have no
        product of integers."""
        total = self.full((right.shape[0], left.shape[0], right.shape[2]), 0)
        for k in range(left.shape[1]):
            total += self.cast(left[:, k])[None, :, None] * self.cast(right[:, k, :])[:, None, :]
        return total

    def product(self, small: Array, weights: Array, bits: int) -> Array:
        """The exact small @ weights, for |small| <= 2 and |weights| < 2^bits."""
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
    """A library that reads and writes through integer arrays."""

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
        super().__init__("numpy", array_api_compat.numpy)
        self.threads = threads or self.threads

    def product(self, small: Array, weights: Array, bits: int) -> Array:
        if self.threads < core_count():  # BLAS would take every core
            return np.einsum("ij,jk->ik", small, weights, dtype=np.int64)
        return super().product(small, weights, bits)

    def get(self, array: Array) -> Host:
        return np.asarray(array)

    def arange(self, stop: int) -> Array:
        return np.arange(stop, dtype=np.int64)

    def cast(self, array: Array, dtype: str = "int64") -> Array:
        return array.astype(dtype, order="C")

    def take(self, array: Array, index: Array) -> Array:
        return array.take(index, axis=0)

    def choose_rows(self, condition: Array, a: Array, b: Array) -> Array:
        chosen = b.copy()  # whole rows copy many times faster than `where` selects bytes
        chosen[condition] = a[condition]
        return chosen

    def integer_product(self, left: Array, right: Array) -> Array:
        return np.matmul(left, right, dtype=np.int64)
