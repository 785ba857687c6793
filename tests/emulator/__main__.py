"""Checks kernels against NumPy in a process of its own, into which a sanitizer can be loaded.

python -m tests.emulator LIBRARY THREADS [KERNEL]
"""

import sys
from unittest import mock

from gpugrasp.backends import open_backend
from gpugrasp.cli.diagnostics import compare
from gpugrasp.problems import registry
from tests.emulator.standin import STATIC_SHARED, installed


def faults(library, threads, only=None):
    """Samples take turns at shared and global memory. Short slices make kernels resume."""
    launched = set()
    for at, sample in enumerate(registry.samples()):
        room = 64 * 1024 if (at + threads // 32) % 2 else STATIC_SHARED
        with (
            installed(library, sharedMemPerBlockOptin=room) as gpu,
            mock.patch("gpugrasp.backends.launcher._SLICE_SECONDS", 1e-6),
        ):
            backend = open_backend("cuda")
            backend.kernels.threads = threads
            for trial in compare(sample, backend, rows=2, only=only):
                if trial.fault:
                    yield f"{trial.kernel} on {sample.name}: {trial.fault}"
            launched |= gpu.launched
    for name in [only] if only else sorted(registry.kernels()):
        if registry.kernels()[name].entry_point not in launched:
            yield f"{name} was never launched"


if __name__ == "__main__":
    sys.exit("\n".join(faults(sys.argv[1], int(sys.argv[2]), *sys.argv[3:])) or 0)
