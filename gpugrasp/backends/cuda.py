"""The fused kernels on a GPU, compiled by NVRTC on first use and cached on disk by CuPy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array
from gpugrasp.backends.catalog import CUDA_OPTIONS, cuda_module, entry_point
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cupy import CuPyBackend, cupy_backend
from gpugrasp.backends.launcher import GROUP, Advance, Job, Launcher, Prepared
from gpugrasp.errors import BackendError

WARP = 32
MOST_THREADS = 256  # Team::kMost
_PACK = 4  # lanes that one thread updates; kPack

# The struct Launch, which the entry point takes by value.
_FIELDS = "kernels workspace progress stride rows width first steps shared"
LAUNCH = np.dtype([(name, np.int64) for name in _FIELDS.split()])


@dataclass(frozen=True)
class _Function:
    kernel: Any
    room: int  # bytes of dynamic shared memory that it may ask for


_functions: dict[tuple[Any, int, str], _Function] = {}  # nothing is compiled or loaded twice


class _Prepared(Prepared):
    def __init__(self, launcher: "CudaLauncher", job: Job) -> None:
        self._backend, self._job = launcher.backend, job
        self._function = _functions[launcher.key(job.name)]
        self._table = self._backend.put(job.arguments.words)
        self.least_teams = launcher.processors
        instances, parallel = len(job.arguments.words), job.work.parallel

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
        launch = np.zeros(1, LAUNCH)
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
                f"{self._job.name} needs {teams * stride} bytes on the GPU, "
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

    def key(self, name: str) -> tuple[Any, int, str]:
        return self.backend.cupy, self.backend.device.id, name

    def load(self, name: str, clock: Clock) -> None:
        if self.key(name) in _functions:
            return
        try:
            with clock.compiling():
                module = self.backend.cupy.RawModule(code=cuda_module([name]), options=CUDA_OPTIONS)
                kernel = module.get_function(entry_point(name))
        except Exception as error:
            raise BackendError(
                f"{name} does not compile for this GPU; please report the output of "
                f"`gpugrasp doctor`. {error}"
            ) from error
        # Above 48 KiB, a kernel must opt in.
        room = self.backend.properties["sharedMemPerBlockOptin"] - kernel.shared_size_bytes
        kernel.max_dynamic_shared_size_bytes = room
        _functions[self.key(name)] = _Function(kernel, room)

    def prepare(self, job: Job) -> Prepared:
        return _Prepared(self, job)


def cuda_backend(device: str | int | None) -> CuPyBackend:
    backend = cupy_backend(device, "cuda")
    launcher = backend.kernels = CudaLauncher(backend)
    # Several blocks on each multiprocessor hide each other's barriers.
    backend.trajectories = max(256, -(-8 * launcher.processors // GROUP) * GROUP)
    return backend
