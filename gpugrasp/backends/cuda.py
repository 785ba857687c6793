"""The fused kernels on a GPU, compiled by NVRTC on first use and cached on disk by CuPy."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from gpugrasp.backends.arguments import LAYOUT_BYTES, Layout
from gpugrasp.backends.arrays import Array
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cuda_jobs import CudaJob, Function
from gpugrasp.backends.cupy import CuPyBackend, cupy_backend
from gpugrasp.backends.host import announce
from gpugrasp.backends.launcher import Job, Launcher, Prepared
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.sources import CUDA_OPTIONS, cuda_module
from gpugrasp.backends.shapes import Card, Shape
from gpugrasp.backends.timings import Race, Timings
from gpugrasp.errors import BackendError

_functions: dict[tuple[Any, int, Kernel], Function] = {}  # nothing is compiled or loaded twice


class CudaLauncher(Launcher):
    threads: int | None = None  # of a block, to override the choice

    def __init__(self, backend: CuPyBackend) -> None:
        super().__init__()
        self.backend = backend
        self.card = Card.of(backend.properties)
        self.timings = Timings(self.card.name)
        self.elements_per_second = 1e9 * self.card.processors
        self._races: dict[tuple[str, tuple[Shape, ...]], Race] = {}

    def race(self, what: str, shapes: list[Shape]) -> Race:
        """It goes on from one job of this kind to the next."""
        if self.threads:
            shapes = [replace(shapes[0], threads=self.threads)]
        if (key := (what, tuple(shapes))) not in self._races:
            self._races[key] = Race(self.timings, what, shapes)
        return self._races[key]

    def filling_batch(self, parallel: int, lanes: bool) -> int:
        return self.card.batch(parallel, lanes)

    def describe(self) -> str:
        card = self.backend.properties
        return (
            f"fused kernels on {card['name'].decode()}, sm_{card['major']}{card['minor']}, "
            f"{self.card.processors} multiprocessors, {card['totalGlobalMem'] / 2**30:.1f} GiB"
        )

    def address(self, array: Array) -> int:
        if not isinstance(array, self.backend.cupy.ndarray):
            raise TypeError(f"a kernel argument must be on the device, not {type(array)}")
        return int(array.data.ptr)

    def key(self, kernel: Kernel) -> tuple[Any, int, Kernel]:
        return self.backend.cupy, self.backend.device.id, kernel

    def load(self, kernels: Sequence[Kernel], clock: Clock) -> bool:
        if new := [kernel for kernel in kernels if self.key(kernel) not in _functions]:
            announce(len(new), "this GPU")
            with clock.compiling(), ThreadPoolExecutor(self.backend.threads) as pool:
                modules = list(pool.map(self._compile, new))
                for kernel, module in zip(new, modules, strict=True):
                    _functions[self.key(kernel)] = self._function(kernel, module)
        return True

    def _compile(self, kernel: Kernel) -> Any:
        """CuPy keeps the result on disk by its content, and checks it when it is read again."""
        try:
            with self.backend.in_use():
                module = self.backend.cupy.RawModule(
                    code=cuda_module([kernel]), options=CUDA_OPTIONS
                )
                module.compile()
        except Exception as error:
            raise BackendError(
                f"{kernel.name} does not compile for this GPU; please report the output of "
                f"`gpugrasp doctor`. {error}"
            ) from error
        return module

    def _function(self, kernel: Kernel, module: Any) -> Function:
        text = self.backend.put(np.zeros(LAYOUT_BYTES, np.int8))
        module.get_function(f"{kernel.entry_point}_layout")((1,), (1,), (text,))
        described = self.backend.get(text).tobytes().partition(b"\0")[0].decode()
        function = module.get_function(kernel.entry_point)
        # Above 48 KiB, a kernel must opt in.
        room = self.backend.properties["sharedMemPerBlockOptin"] - function.shared_size_bytes
        function.max_dynamic_shared_size_bytes = room
        return Function(function, Layout.parse(kernel.name, described), room)

    def layout(self, kernel: Kernel) -> Layout:
        return _functions[self.key(kernel)].layout

    def prepare(self, job: Job) -> Prepared:
        return CudaJob(self, _functions[self.key(job.kernel)], job)


def cuda_backend(device: str | int | None, clock: Clock) -> CuPyBackend:
    backend = cupy_backend(device, clock, "cuda")
    backend.kernels = CudaLauncher(backend)
    return backend
