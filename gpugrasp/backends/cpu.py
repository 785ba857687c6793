"""Runs the fused kernels on the CPU. They come prebuilt in a wheel, or compile on first use."""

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
from gpugrasp.backends.native.toolchain import kernel_unit
from gpugrasp.errors import BackendError, warn_once

_LONGEST_SECONDS = 0.06  # After this, a launch returns with the steps that it has done.
_WORKSPACE_BYTES = 1 << 29  # A batch that needs more than this runs in parts.
_THREAD_WORK = 200_000  # Starting a thread pays once it has this many elements to process.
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


# Both are keyed by instruction set and kernel, so that each kernel is looked for only once.
_loaded: dict[tuple[str, Kernel], _Loaded] = {}
_unavailable: set[tuple[str, Kernel]] = set()


class _Prepared(Prepared):
    def __init__(self, launcher: "CpuLauncher", job: Job) -> None:
        self._job = job
        self._host = launcher.host
        self._kernel = _loaded[launcher.instruction_set, job.kernel]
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
        # The first third holds each team's progress, and the rest is the work queue's scratch.
        counters = np.zeros(3 * teams, np.int64)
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
            return bool(
                self._host.gg_launch(
                    self._kernel.run,
                    ctypes.byref(launch),
                    teams,
                    threads,
                    scratch,
                    _LONGEST_SECONDS,
                )
            )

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
        if new := [
            k for k in kernels if (chosen, k) not in _loaded and (chosen, k) not in _unavailable
        ]:
            try:
                found = libraries([kernel_unit(k, chosen) for k in new], clock, self.threads)
            except BackendError as error:
                self._fall_back(new, clock, error)
            else:
                for kernel, library in zip(new, found, strict=True):
                    _loaded[chosen, kernel] = _Loaded(kernel, library)
        return all((chosen, kernel) in _loaded for kernel in kernels)

    def _fall_back(self, kernels: Sequence[Kernel], clock: Clock, error: BackendError) -> None:
        """Loads those of the kernels that are prebuilt. Array code replaces the others."""
        if len(kernels) > 1:
            for kernel in kernels:
                self.load([kernel], clock)
            return
        _unavailable.add((self.instruction_set, kernels[0]))
        warn_once(f"steps that have no prebuilt kernel run as Python, which is far slower: {error}")

    def layout(self, kernel: Kernel) -> Layout:
        return _loaded[self.instruction_set, kernel].layout

    def prepare(self, job: Job) -> Prepared:
        return _Prepared(self, job)


@functools.cache
def _instruction_set(host: ctypes.CDLL) -> str:
    # The answer is cached, because CPUID is slow in a virtual machine.
    return "avx2" if host.gg_has_avx2() else "baseline"


def cpu_backend(threads: int | None, clock: Clock) -> NumPyBackend:
    backend = NumPyBackend(threads)
    backend.name = "cpu"
    try:
        backend.kernels = CpuLauncher(backend.threads, clock)
    except BackendError as error:
        raise BackendError(f"the cpu back end is not compiled: {error}") from None
    return backend
