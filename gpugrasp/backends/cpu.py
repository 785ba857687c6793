"""The fused kernels on the CPU: prebuilt in a wheel, or else compiled on first use."""

import ctypes
import functools
from collections.abc import Sequence
from ctypes import c_int64, c_void_p

import numpy as np

from gpugrasp.backends.arguments import LAUNCH, LAYOUT_BYTES, Layout
from gpugrasp.backends.arrays import Array, NumPyBackend, core_count
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.host import address, host_library, libraries
from gpugrasp.backends.launcher import GROUP, Advance, Job, Launcher, Prepared
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.units import kernel_unit
from gpugrasp.errors import BackendError, warn_once

_LONGEST_SECONDS = 0.06  # After this, a launch returns with the steps that it has done.
_WORKSPACE_BYTES = 1 << 29  # beyond this a batch runs in parts
_THREAD_WORK = 200_000  # elements that repay starting a thread
_CACHE_LINE = 64


class _Loaded:
    def __init__(self, kernel: Kernel, library: ctypes.CDLL) -> None:
        text = ctypes.create_string_buffer(LAYOUT_BYTES)
        library.gg_layout(text)
        self.layout = Layout.parse(kernel.name, text.value.decode())
        self.run = ctypes.cast(library.gg_run, c_void_p)
        self.workspace_bytes = library.gg_bytes
        self.workspace_bytes.argtypes = [c_void_p, c_int64, c_int64]
        self.workspace_bytes.restype = c_int64


# By instruction set and kernel; None for one that cannot be had. Nothing is loaded twice.
_loaded: dict[tuple[str, Kernel], _Loaded | None] = {}


class _Prepared(Prepared):
    def __init__(self, launcher: "CpuLauncher", job: Job) -> None:
        self._job = job
        self._host = launcher.host
        self._kernel = launcher.loaded(job.kernel)
        self._words = address(job.arguments)
        self.least_teams = launcher.threads
        self.width = GROUP if job.work.phases else 1
        self._stride = self._kernel.workspace_bytes(self._words, len(job.arguments), self.width)

    def begin(self, first: int, teams: int) -> Advance:
        job = self._job
        size = teams * self._stride
        if size > _WORKSPACE_BYTES and teams > self.least_teams:
            raise MemoryError(f"{job.kernel.name} needs {size} bytes")
        workspace = np.empty(size + _CACHE_LINE, np.int8)
        counters = np.zeros(3 * teams, np.int64)  # each team's progress, and the queue's scratch
        total = teams * self.width * (job.work.start + job.work.steps * job.work.step)
        threads = min(self.least_teams, 1 + total // _THREAD_WORK)

        def advance(steps: int) -> bool:
            progress = address(counters)
            launch = LAUNCH(
                kernels=self._words,
                workspace=-(-address(workspace) // _CACHE_LINE) * _CACHE_LINE,
                progress=progress,
                stride=self._stride,
                rows=job.rows,
                width=self.width,
                first=first,
                steps=steps,
                early_parts=job.work.early_parts,
            )
            scratch = progress + 8 * teams
            run = self._kernel.run
            shape = ctypes.byref(launch)
            return bool(self._host.gg_launch(run, shape, teams, threads, scratch, _LONGEST_SECONDS))

        return advance


class CpuLauncher(Launcher):
    def __init__(self, threads: int, clock: Clock) -> None:
        super().__init__()
        self.threads = threads
        self.host = host_library(clock)
        self.instruction_set = _instruction_set(self.host)
        self.elements_per_second = 2e9 * min(threads, core_count())

    def describe(self) -> str:
        return f"fused kernels, {self.instruction_set}, {self.threads} threads"

    def address(self, array: Array) -> int:
        return address(array)

    def load(self, kernels: Sequence[Kernel], clock: Clock) -> bool:
        chosen = self.instruction_set
        if new := [kernel for kernel in kernels if (chosen, kernel) not in _loaded]:
            try:
                found = libraries([kernel_unit(k, chosen) for k in new], clock, self.threads)
            except BackendError as error:
                self._do_without(new, clock, error)
            else:
                for kernel, library in zip(new, found, strict=True):
                    _loaded[chosen, kernel] = _Loaded(kernel, library)
        return all(_loaded[chosen, kernel] for kernel in kernels)

    def _do_without(self, kernels: Sequence[Kernel], clock: Clock, error: BackendError) -> None:
        """Some of several kernels may still be prebuilt. The others give way to array code."""
        if len(kernels) > 1:
            for kernel in kernels:
                self.load([kernel], clock)
            return
        _loaded[self.instruction_set, kernels[0]] = None
        warn_once(f"steps that have no prebuilt kernel run as Python, which is far slower: {error}")

    def loaded(self, kernel: Kernel) -> _Loaded:
        found = _loaded[self.instruction_set, kernel]
        assert found is not None
        return found

    def layout(self, kernel: Kernel) -> Layout:
        return self.loaded(kernel).layout

    def prepare(self, job: Job) -> Prepared:
        return _Prepared(self, job)


@functools.cache
def _instruction_set(host: ctypes.CDLL) -> str:
    return "avx2" if host.gg_has_avx2() else "baseline"  # asking takes long in a virtual machine


def cpu_backend(threads: int | None, clock: Clock) -> NumPyBackend:
    backend = NumPyBackend(threads)
    backend.name = "cpu"
    try:
        backend.kernels = CpuLauncher(backend.threads, clock)
    except BackendError as error:
        raise BackendError(f"the cpu back end is not compiled: {error}") from None
    return backend
