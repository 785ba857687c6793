"""Loads compiled libraries on the CPU, among them the host library that all kernels share."""

import ctypes
import logging
import threading
from collections.abc import Sequence
from ctypes import c_bool, c_double, c_int, c_int64, c_void_p

from gpugrasp.backends.arrays import Host
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native import toolchain
from gpugrasp.backends.native.toolchain import host_unit
from gpugrasp.errors import BackendError
from gpugrasp.lazy import futures

# These are the types of the result and of the arguments of the host library's functions.
_SIGNATURES = {
    "gg_launch": (c_int, c_void_p, c_void_p, c_int, c_int, c_void_p, c_double),
    "gg_colour": (None, c_int, *[c_void_p] * 4),
    "gg_count": (None, c_void_p, c_int64, c_int, c_void_p),
    "gg_numbers": (c_bool, c_void_p, c_int64, c_int, *[c_void_p] * 3),
    "gg_degrees": (None, c_int64, c_void_p, c_void_p, c_int, c_int, c_void_p),
    "gg_adjacency": (None, c_int64, c_void_p, c_void_p, c_int, c_int, *[c_void_p] * 5, c_int),
}

# This holds the host library once it has been looked for, or None if it is not available.
_loaded: dict[str, ctypes.CDLL | None] = {}


def address(array: Host) -> int:
    return int(array.__array_interface__["data"][0])


def announce(count: int, device: str) -> None:
    """Logs a message that the command line shows while the compiler runs."""
    logging.getLogger("gpugrasp.compile").info(
        "compiling %d kernel%s for %s; the result is kept", count, "s" * (count > 1), device
    )


def libraries(units: Sequence[toolchain.Unit], clock: Clock, threads: int) -> list[ctypes.CDLL]:
    """Loads the libraries. Those that no cache holds are compiled in parallel, off the clock.

    Ctrl-C ends the compiler and raises KeyboardInterrupt, unless that would lose solutions.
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

        with clock.compiling(), futures.ThreadPoolExecutor(threads) as pool:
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
    """Raises BackendError if the library is not prebuilt and cannot be compiled."""
    if (library := _loaded.get("host")) is None:
        (library,) = libraries([host_unit()], clock, 1)
        for name, (result, *arguments) in _SIGNATURES.items():
            getattr(library, name).restype = result
            getattr(library, name).argtypes = arguments
        _loaded["host"] = library
    return library


def host_library_if_possible(clock: Clock | None = None) -> ctypes.CDLL | None:
    """Returns None in place of an error, for callers that have a slower version in Python."""
    if "host" not in _loaded:
        try:
            host_library(clock or Clock())
        except BackendError:
            _loaded["host"] = None
    return _loaded["host"]
