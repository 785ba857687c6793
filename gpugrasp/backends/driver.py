"""Counts GPUs through the CUDA driver, which needs no CuPy and is quick if there is no driver."""

import ctypes
import functools
import sys
from pathlib import Path

_NO_DEVICE = 100  # This is CUDA_ERROR_NO_DEVICE. Devices that are hidden on purpose give it too.


@functools.cache
def _query_driver() -> tuple[int, int]:
    """Returns the driver's status, or -1 if there is no driver, and its count of devices."""
    try:
        driver = ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return -1, 0
    count = ctypes.c_int(0)
    status = driver.cuInit(0) or driver.cuDeviceGetCount(ctypes.byref(count))
    return status, count.value


def gpu_count(unusable: bool = False) -> int:
    """With `unusable`, a GPU that the driver cannot open counts too."""
    status, count = _query_driver()
    if unusable and status not in (0, _NO_DEVICE):
        return int(Path("/dev/nvidia0").exists())
    return count
