"""Array namespaces and kernel launchers, by name."""

import functools
import logging

from gpugrasp.backends.arrays import Backend, NumPyBackend
from gpugrasp.backends.cpu import cpu_backend, host_trajectories
from gpugrasp.errors import BackendError, check_choice, check_integer

NAMES = ("auto", "cpu", "numpy")


@functools.cache
def _warn_once(message: str) -> None:
    logging.getLogger("gpugrasp").warning(message)


def open_backend(name: str, threads: int | None = None) -> Backend:
    check_choice("backend", name, NAMES)
    check_integer("threads", threads, 1, 4096)
    if name == "cpu":
        return cpu_backend(threads)
    if name == "auto":
        try:
            return cpu_backend(threads)
        except BackendError as error:
            _warn_once(f"running on numpy, which is much slower: {error}")
    return NumPyBackend(host_trajectories())
