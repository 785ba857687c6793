"""The fused kernels, built for the CPU."""

import os
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import NumPyBackend
from gpugrasp.backends.launcher import GROUP, Job, Launcher, Running
from gpugrasp.errors import BackendError

_WORKSPACE_BYTES = 1 << 29  # beyond this a batch runs in parts
_THREAD_WORK = 200_000  # elements that repay starting a thread


def extension() -> Any:
    """The compiled module, or None if the package was installed without it."""
    try:
        import gpugrasp._cpu as module
    except ImportError:
        return None
    return module


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def host_trajectories() -> int:
    """A group of lanes per core. It ignores `threads`, which must not change the result."""
    return GROUP * min(max(core_count(), 2), 32)


class _Running(Running):
    def __init__(self, launcher: "CpuLauncher", job: Job) -> None:
        self._call = launcher.module.Call(launcher.instruction_set, job.name, job.arguments)
        width = GROUP if job.work.lanes else 1
        teams = -(-job.rows // width)
        stride = self._call.workspace_bytes(width)
        if teams * stride > _WORKSPACE_BYTES and job.rows > max(
            launcher.threads * width, GROUP * job.work.grouped
        ):
            raise MemoryError
        self._workspace = np.empty(teams * stride + 64, dtype=np.int8)
        self._progress = np.zeros(teams, dtype=np.int64)
        self._shape = (stride, job.rows, width)
        total = job.rows * (job.work.start + job.work.steps * job.work.step)
        self._threads = min(launcher.threads, 1 + total // _THREAD_WORK)

    def advance(self, steps: int) -> bool:
        self._call.launch(self._workspace, self._progress, *self._shape, steps, self._threads)
        return bool(self._progress.max() < 0)


class CpuLauncher(Launcher):
    def __init__(self, module: Any, threads: int) -> None:
        super().__init__()
        self.module, self.threads = module, threads
        self.instruction_set: str = module.instruction_sets()[0]
        self.least_teams = threads
        self.elements_per_second = 2e9 * min(threads, core_count())

    def begin(self, job: Job) -> Running:
        return _Running(self, job)


def cpu_backend(threads: int | None) -> NumPyBackend:
    module = extension()
    if module is None:
        raise BackendError(
            "the cpu back end is missing because gpugrasp was installed without a C++ compiler; "
            "install one, then reinstall gpugrasp with pip's --force-reinstall --no-cache-dir"
        )
    backend = NumPyBackend(host_trajectories())
    backend.name = "cpu"
    backend.kernels = CpuLauncher(module, threads or core_count())
    return backend
