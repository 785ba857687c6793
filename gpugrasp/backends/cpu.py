"""The fused kernels, built for the CPU."""

import functools
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, NumPyBackend, core_count
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import GROUP, Advance, Job, Launcher, Prepared
from gpugrasp.errors import BackendError

_WORKSPACE_BYTES = 1 << 29  # beyond this a batch runs in parts
_THREAD_WORK = 200_000  # elements that repay starting a thread


@functools.cache
def extension() -> Any:
    """The compiled module, or None if the package was installed without it."""
    try:
        import gpugrasp._cpu as module
    except ImportError:
        return None
    return module


@functools.cache
def _kernel(instruction_set: str, name: str) -> tuple[Any, str]:
    kernel = extension().Kernel(instruction_set, name)
    return kernel, kernel.signature()


class _Prepared(Prepared):
    def __init__(self, launcher: "CpuLauncher", job: Job) -> None:
        self._job, self.least_teams = job, launcher.threads
        self._kernel, letters = _kernel(launcher.instruction_set, job.name)
        if letters != job.arguments.letters:
            raise TypeError(f"{job.name} takes {letters}, not {job.arguments.letters}")
        self.width = GROUP if job.work.lanes else 1
        self._stride = self._kernel.workspace_bytes(job.arguments.words, self.width)

    def begin(self, first: int, teams: int) -> Advance:
        job, size = self._job, teams * self._stride
        if size > _WORKSPACE_BYTES and teams > self.least_teams:
            raise MemoryError(f"{job.name} needs {size} bytes")
        workspace, progress = np.empty(size + 64, np.int8), np.zeros(teams, np.int64)
        total = teams * self.width * (job.work.start + job.work.steps * job.work.step)
        threads = min(self.least_teams, 1 + total // _THREAD_WORK)
        shape = (self._stride, job.rows, self.width, first)

        def advance(steps: int) -> bool:
            self._kernel.launch(job.arguments.words, workspace, progress, *shape, steps, threads)
            return bool(progress.max() < 0)

        return advance


class CpuLauncher(Launcher):
    def __init__(self, threads: int) -> None:
        super().__init__()
        self.threads = threads
        self.instruction_set: str = extension().instruction_sets()[0]
        self.elements_per_second = 2e9 * min(threads, core_count())

    def describe(self) -> str:
        return f"fused kernels, {self.instruction_set}, {self.threads} threads"

    def address(self, array: Array) -> int:
        return int(extension().address(array))

    def load(self, name: str, clock: Clock) -> None:
        _kernel(self.instruction_set, name)

    def prepare(self, job: Job) -> Prepared:
        return _Prepared(self, job)


def cpu_backend(threads: int | None) -> NumPyBackend:
    if extension() is None:
        raise BackendError(
            "the cpu back end is missing because gpugrasp was installed without a C++ compiler; "
            "install one, then reinstall gpugrasp with pip's --force-reinstall --no-cache-dir"
        )
    backend = NumPyBackend(threads)
    backend.name = "cpu"
    backend.kernels = CpuLauncher(backend.threads)
    return backend
