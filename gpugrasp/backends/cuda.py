"""Runs the fused kernels on a GPU. NVRTC compiles them on first use, and CuPy caches them."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpugrasp.backends.arguments import LAUNCH, LAYOUT_BYTES, Layout
from gpugrasp.backends.arrays import Array
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cuda_jobs import SpreadTeams, Teams
from gpugrasp.backends.cupy import CuPyBackend, cupy_backend
from gpugrasp.backends.host import announce
from gpugrasp.backends.launcher import Advance, Job, Launcher, Prepared
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.sources import CUDA_OPTIONS, cuda_module
from gpugrasp.backends.shapes import WARP, Card, Shape
from gpugrasp.backends.timings import Race, Timings
from gpugrasp.errors import BackendError


@dataclass(frozen=True)
class _Function:
    kernel: Any
    layout: Layout
    shared_limit: int  # A launch may ask for this many bytes of dynamic shared memory.


# Each kernel is compiled and loaded once for each device.
_functions: dict[tuple[Any, int, Kernel], _Function] = {}


class _Prepared(Prepared):
    def __init__(self, launcher: "CudaLauncher", function: _Function, job: Job) -> None:
        self._launcher = launcher
        self._function = function
        self._job = job
        self._table = launcher.backend.put(job.arguments)
        self.width = launcher.card.width(job.work, len(job.arguments), job.rows)
        # This is one wave of the smallest teams.
        self.least_teams = launcher.card.batch(1, lanes=False)
        # Only the kernel knows the size of its workspace. A launch with no rows reports it.
        sizes = launcher.backend.full((len(job.arguments),), 0)
        self._launch(len(job.arguments), Shape(WARP), progress=sizes.data.ptr)
        self.stride = int(launcher.backend.get(sizes).max())

    def _launch(self, grid_size: int, shape: Shape, **fields: int) -> None:
        launch = np.zeros(1, np.dtype(LAUNCH))
        fields.update(
            kernels=self._table.data.ptr, width=self.width, shared=shape.shared, blocks=shape.blocks
        )
        for name, value in fields.items():
            launch[name] = value
        shared = self.stride if shape.shared else 0
        self._function.kernel((grid_size,), (shape.threads,), (launch,), shared_mem=shared)

    def shapes(self, teams: int) -> list[Shape]:
        fits = self.stride <= self._function.shared_limit
        shared = self.stride + self._function.kernel.shared_size_bytes if fits else None
        card = self._launcher.card
        return card.shapes(self._job.work, len(self._job.arguments), teams, self.width, shared)

    def begin(self, first: int, teams: int) -> Advance:
        sizes = f"2^{teams.bit_length()} teams of {self.width} in 2^{self.stride.bit_length()} B"
        race = self._launcher.race(f"{self._job.kernel.name}, {sizes}", self.shapes(teams))
        kind = SpreadTeams if race.shape().blocks else Teams
        return kind(
            self._launcher.backend, self._job, self.stride, self._launch, race, first, teams
        ).advance


class CudaLauncher(Launcher):
    threads: int | None = None  # If it is set, every block has this many threads.

    def __init__(self, backend: CuPyBackend) -> None:
        super().__init__()
        self.backend = backend
        self.card = Card.of(backend.properties)
        self.timings = Timings(self.card.name)
        self.elements_per_second = 1e9 * self.card.processors
        self._races: dict[tuple[str, tuple[Shape, ...]], Race] = {}

    def race(self, what: str, shapes: list[Shape]) -> Race:
        """Returns the race among these launch shapes, which continues from one job to the next."""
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
        """CuPy caches the result on disk by its content, and checks it when it is read again."""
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

    def _function(self, kernel: Kernel, module: Any) -> _Function:
        text = self.backend.put(np.zeros(LAYOUT_BYTES, np.int8))
        module.get_function(f"{kernel.entry_point}_layout")((1,), (1,), (text,))
        described = self.backend.get(text).tobytes().partition(b"\0")[0].decode()
        function = module.get_function(kernel.entry_point)
        # Above 48 KiB, a kernel must opt in.
        shared_limit = (
            self.backend.properties["sharedMemPerBlockOptin"] - function.shared_size_bytes
        )
        function.max_dynamic_shared_size_bytes = shared_limit
        return _Function(function, Layout.parse(kernel.name, described), shared_limit)

    def layout(self, kernel: Kernel) -> Layout:
        return _functions[self.key(kernel)].layout

    def prepare(self, job: Job) -> Prepared:
        return _Prepared(self, _functions[self.key(job.kernel)], job)


def cuda_backend(device: str | int | None, clock: Clock) -> CuPyBackend:
    backend = cupy_backend(device, clock, "cuda")
    backend.kernels = CudaLauncher(backend)
    return backend
