"""Looks for GPUs through the driver itself, which needs no CuPy and costs nothing if absent."""

import ctypes
import functools
import sys
from pathlib import Path

_NO_DEVICE = 100  # CUDA_ERROR_NO_DEVICE, which includes devices hidden on purpose


@functools.cache
def _ask() -> tuple[int, int]:
    """The driver's status, or -1 if there is no driver, and its count of devices."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return -1, 0
    count = ctypes.c_int(0)
    status = driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count))
    return status, count.value


def gpu_count(unusable: bool = False) -> int:
    """With `unusable`, a card that the driver cannot open counts too."""
    status, count = _ask()
    if unusable and status not in (0, _NO_DEVICE):
        return int(Path("/dev/nvidia0").exists())
    return count
