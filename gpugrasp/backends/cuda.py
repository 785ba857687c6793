"""The fused kernels on a GPU, compiled by NVRTC on first use and cached on disk by CuPy."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arguments import LAUNCH, LAYOUT_BYTES, Layout
from gpugrasp.backends.arrays import Array
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cupy import CuPyBackend, cupy_backend
from gpugrasp.backends.host import announce
from gpugrasp.backends.launcher import GROUP, Advance, Job, Launcher, Prepared
from gpugrasp.errors import BackendError
from gpugrasp.native.catalog import Kernel
from gpugrasp.native.sources import CUDA_OPTIONS, constant, cuda_module

WARP = constant("backends/team_cuda.h", "kWarp")
MOST_THREADS = constant("backends/team_cuda.h", "kMost")
_PACK = constant("backends/lanes.h", "kDevicePack")


@dataclass(frozen=True)
class _Function:
    kernel: Any
    layout: Layout
    room: int  # bytes of dynamic shared memory that it may ask for


_functions: dict[tuple[Any, int, Kernel], _Function] = {}  # nothing is compiled or loaded twice


class _Prepared(Prepared):
    def __init__(self, launcher: "CudaLauncher", job: Job) -> None:
        self._backend, self._job = launcher.backend, job
        self._function = _functions[launcher.key(job.kernel)]
        self._table = self._backend.put(job.arguments)
        self.least_teams = launcher.processors
        instances = len(job.arguments)
        parallel = job.work.parallel

        # A narrower tile gives more blocks, and is likelier to fit in shared memory.
        self.width = GROUP if job.work.lanes else 1
        self._stride = self._measure(instances)
        while self.width > _PACK and (
            instances * job.rows < self.width * launcher.processors
            or self._function.room < self._stride <= self._function.room * (self.width // _PACK)
        ):
            self.width //= 2
            self._stride = self._measure(instances)
        if job.work.lanes:
            parallel *= self.width // _PACK
        # Several elements a thread repay the reduction and the barriers of each step.
        self._threads = launcher.threads or min(MOST_THREADS, WARP * (1 + parallel // (4 * WARP)))

    def _launch(self, blocks: int, threads: int, shared: int, **fields: int) -> None:
        launch = np.zeros(1, np.dtype(LAUNCH))
        given = {"kernels": self._table.data.ptr, "width": self.width, "shared": shared > 0}
        for name, value in (given | fields).items():
            launch[name] = value
        self._function.kernel((blocks,), (threads,), (launch,), shared_mem=shared)

    def _measure(self, instances: int) -> int:
        """Only the kernel knows its workspace, so it is asked."""
        sizes = self._backend.full((instances,), 0)
        self._launch(instances, WARP, 0, progress=sizes.data.ptr)
        return int(self._backend.get(sizes).max())

    def begin(self, first: int, teams: int) -> Advance:
        backend, stride = self._backend, self._stride
        try:
            workspace = backend.cupy.empty(teams * stride, dtype=np.int8)
            progress = backend.full((teams,), 0)
        except MemoryError:
            raise MemoryError(
                f"{self._job.kernel.name} needs {teams * stride} bytes on the GPU, "
                f"and {backend.total_bytes()} are free"
            ) from None
        shared = stride if stride <= self._function.room else 0
        shape = {"stride": stride, "rows": self._job.rows, "first": first}

        def advance(steps: int) -> bool:
            memory = {"workspace": workspace.data.ptr, "progress": progress.data.ptr}
            self._launch(teams, self._threads, shared, steps=steps, **memory, **shape)
            return bool(backend.get(progress).max() < 0)  # the one wait of a slice

        return advance


class CudaLauncher(Launcher):
    threads: int | None = None  # of a block, to override the choice

    def __init__(self, backend: CuPyBackend) -> None:
        super().__init__()
        self.backend = backend
        self.processors = int(backend.properties["multiProcessorCount"])
        self.elements_per_second = 1e9 * self.processors

    def describe(self) -> str:
        card = self.backend.properties
        return (
            f"fused kernels on {card['name'].decode()}, sm_{card['major']}{card['minor']}, "
            f"{self.processors} multiprocessors, {card['totalGlobalMem'] / 2**30:.1f} GiB"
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

    def _function(self, kernel: Kernel, module: Any) -> _Function:
        text = self.backend.put(np.zeros(LAYOUT_BYTES, np.int8))
        module.get_function(f"{kernel.entry_point}_layout")((1,), (1,), (text,))
        described = self.backend.get(text).tobytes().partition(b"\0")[0].decode()
        function = module.get_function(kernel.entry_point)
        # Above 48 KiB, a kernel must opt in.
        room = self.backend.properties["sharedMemPerBlockOptin"] - function.shared_size_bytes
        function.max_dynamic_shared_size_bytes = room
        return _Function(function, Layout.parse(kernel.name, described), room)

    def layout(self, kernel: Kernel) -> Layout:
        return _functions[self.key(kernel)].layout

    def prepare(self, job: Job) -> Prepared:
        return _Prepared(self, job)


def cuda_backend(device: str | int | None, clock: Clock) -> CuPyBackend:
    backend = cupy_backend(device, clock, "cuda")
    launcher = backend.kernels = CudaLauncher(backend)
    # Several blocks on each multiprocessor hide each other's barriers.
    backend.trajectories = max(256, -(-8 * launcher.processors // GROUP) * GROUP)
    return backend
