"""The compiled library that all kernels share on the CPU, and loading any such library."""

import ctypes
import logging
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from ctypes import c_double, c_int, c_void_p
from typing import Any

from gpugrasp.backends.arrays import Host
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native import toolchain
from gpugrasp.backends.native.toolchain import Unit
from gpugrasp.backends.native.units import host_unit
from gpugrasp.errors import BackendError

_loaded: dict[str, ctypes.CDLL | None] = {}  # the host library, once it has been looked for


def address(array: Host) -> int:
    return int(array.__array_interface__["data"][0])


def announce(count: int, device: str) -> None:
    """The command line shows this while it lasts."""
    logging.getLogger("gpugrasp.compile").info(
        "compiling %d kernel%s for %s; the result is kept", count, "s" * (count > 1), device
    )


def libraries(units: Sequence[Unit], clock: Clock, threads: int) -> list[ctypes.CDLL]:
    """Compiles those that no cache holds, several at once and off the clock.

    Ctrl-C ends the compiler, and raises KeyboardInterrupt, unless solutions would be lost by that.
    """
    paths = [toolchain.find(unit.key) for unit in units]
    missing = [at for at, path in enumerate(paths) if path is None]
    if missing:
        if toolchain.compiler() is None:
            raise BackendError(toolchain.NO_COMPILER)
        announce(len(missing), "this processor")
        abandoned = threading.Event()

        def cancelled() -> bool:
            return abandoned.is_set() or (clock.interrupted and not clock.searching)

        with clock.compiling(), ThreadPoolExecutor(threads) as pool:
            try:
                built = pool.map(lambda at: toolchain.build(units[at], None, cancelled), missing)
                for at, path in zip(missing, built, strict=True):
                    paths[at] = path
            finally:
                abandoned.set()
    try:
        return [ctypes.CDLL(str(path)) for path in paths]
    except OSError as error:
        raise BackendError(f"{error}; set GPUGRASP_CACHE to a folder that can hold code") from None


def host_library(clock: Clock) -> ctypes.CDLL:
    """Raises BackendError if it is not prebuilt and cannot be compiled."""
    if (library := _loaded.get("host")) is None:
        (library,) = libraries([host_unit()], clock, 1)
        library.gg_launch.argtypes = [c_void_p, c_void_p, c_int, c_int, c_void_p, c_double]
        library.gg_colour.argtypes = [c_int, *[c_void_p] * 4]
        text: list[Any] = [c_void_p, ctypes.c_int64, c_int]
        library.gg_count.argtypes = [*text, c_void_p]
        library.gg_numbers.argtypes = [*text, *[c_void_p] * 3]
        library.gg_numbers.restype = ctypes.c_bool
        share: list[Any] = [ctypes.c_int64, c_void_p, c_void_p, c_int, c_int]
        library.gg_degrees.argtypes = [*share, c_void_p]
        library.gg_adjacency.argtypes = [*share, *[c_void_p] * 5, c_int]
        _loaded["host"] = library
    return library


def host_library_if_possible(clock: Clock) -> ctypes.CDLL | None:
    """For helpers that have a slower twin in Python."""
    if "host" not in _loaded:
        try:
            host_library(clock)
        except BackendError:
            _loaded["host"] = None
    return _loaded["host"]
