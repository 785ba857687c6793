"""The launches of one job on a GPU."""

from dataclasses import dataclass
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np

from gpugrasp.backends.arguments import LAUNCH, Layout
from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.launcher import Advance, Job, Prepared
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.shapes import WARP, Shape
from gpugrasp.backends.timings import Race

if TYPE_CHECKING:
    from gpugrasp.backends.cuda import CudaLauncher

_STARTING, _SUMMING, _WRITING = (
    constant("backends/launcher.h", name) for name in ("kStarting", "kSumming", "kWriting")
)
_RACED_FROM = 64  # steps of a job; a shorter one would time little but its launches
_RACED_SHARE = 16  # a timed slice is at most one part in so many of its job
_SPARE_STEPS = 4  # that a spread job queues beyond those that it expects


@dataclass(frozen=True)
class Function:
    kernel: Any
    layout: Layout
    room: int  # bytes of dynamic shared memory that it may ask for


class CudaJob(Prepared):
    def __init__(self, launcher: "CudaLauncher", function: Function, job: Job) -> None:
        self._launcher = launcher
        self.backend = launcher.backend
        self._function = function
        self.job = job
        self._table = self.backend.put(job.arguments)
        self.width = launcher.card.width(job.work, len(job.arguments), job.rows)
        self.least_teams = launcher.card.batch(1, lanes=False)  # one wave of the smallest teams
        self.stride = self._measure()

    def launch(self, blocks_in_all: int, shape: Shape, **fields: int) -> None:
        launch = np.zeros(1, np.dtype(LAUNCH))
        given = {"kernels": self._table.data.ptr, "width": self.width}
        given |= {"shared": shape.shared, "blocks": shape.blocks}
        for name, value in (given | fields).items():
            launch[name] = value
        shared = self.stride if shape.shared else 0
        self._function.kernel((blocks_in_all,), (shape.threads,), (launch,), shared_mem=shared)

    def _measure(self) -> int:
        """Only the kernel knows its workspace, so it is asked."""
        instances = len(self.job.arguments)
        sizes = self.backend.full((instances,), 0)
        self.launch(instances, Shape(WARP), progress=sizes.data.ptr)
        return int(self.backend.get(sizes).max())

    def shapes(self, teams: int) -> list[Shape]:
        fits = self.stride <= self._function.room
        shared = self.stride + self._function.kernel.shared_size_bytes if fits else None
        card = self._launcher.card
        return card.shapes(self.job.work, len(self.job.arguments), teams, self.width, shared)

    def begin(self, first: int, teams: int) -> Advance:
        sizes = f"2^{teams.bit_length()} teams of {self.width} in 2^{self.stride.bit_length()} B"
        race = self._launcher.race(f"{self.job.kernel.name}, {sizes}", self.shapes(teams))
        kind = _SpreadTeams if race.shape().blocks else _Teams
        return kind(self, race, first, teams).advance


class _Teams:
    """Some teams of a job, with their memory. Each is one block."""

    def __init__(self, job: CudaJob, race: Race, first: int, teams: int) -> None:
        backend = job.backend
        try:
            self._workspace = backend.cupy.empty(teams * job.stride, dtype=np.int8)
            self._progress = backend.full((teams,), 0)
        except MemoryError:
            raise MemoryError(
                f"{job.job.kernel.name} needs {teams * job.stride} bytes on the GPU, "
                f"and {backend.total_bytes()} are free"
            ) from None
        self._job = job
        self._race = race
        self._teams = teams
        self._fields = {"stride": job.stride, "rows": job.job.rows, "first": first}
        self._fields["early_parts"] = job.job.work.early_parts
        self._fields |= {"workspace": self._workspace.data.ptr, "progress": self._progress.data.ptr}
        self._done = 0  # steps
        self._comparable = job.job.work.steps >= _RACED_FROM  # so long as every team goes on

    def _queue(self, shape: Shape, steps: int) -> None:
        self._job.launch(self._teams, shape, steps=steps, **self._fields)

    def _slice(self, steps: int) -> Ints:
        """Returns each team's progress, which is the one wait of a slice."""
        self._queue(self._race.shape(), steps)
        self._done += steps
        return self._job.backend.get(self._progress)

    def advance(self, steps: int) -> bool:
        if steps == 0:
            return bool(self._slice(0).max() < 0)
        part = min(steps, self._job.job.work.steps // _RACED_SHARE)
        while steps and self._comparable and self._race.open:
            started = self._done > self._job.job.work.early_parts  # Those before read the inputs.
            taken = min(part, steps) if started else 1
            began = perf_counter()
            progress = self._slice(taken)
            seconds = (perf_counter() - began) / taken
            steps -= taken
            self._comparable = bool(progress.min() >= 0)
            if started and (taken == part or not self._comparable):
                self._race.note(seconds if self._comparable else None)
            if progress.max() < 0:
                return True
        return steps > 0 and bool(self._slice(steps).max() < 0)


class _SpreadTeams(_Teams):
    """Each is many blocks, which meet only between launches. So every phase is a launch."""

    def _phase(self, shape: Shape, phase: int, step: int = 0) -> None:
        self._job.launch(self._teams * shape.blocks, shape, phase=phase, steps=step, **self._fields)

    def _queue(self, shape: Shape, steps: int) -> None:
        if self._done == 0:
            self._phase(shape, _STARTING)
        for step in range(self._done, self._done + steps):
            for phase in range(self._job.job.work.phases):
                self._phase(shape, phase, step)

    def _slice(self, steps: int) -> Ints:
        expected = self._job.job.work.steps - self._done
        progress = super()._slice(min(steps, max(expected, _SPARE_STEPS)))
        if steps > 0 and progress.max() >= 0:
            return progress
        for phase in (_SUMMING, _WRITING):
            self._phase(self._race.shape(), phase)
        return np.full_like(progress, -1)
