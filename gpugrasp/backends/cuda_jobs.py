"""Advances the teams of one job on a GPU, a slice of steps at a time."""

import functools
from collections.abc import Callable
from time import perf_counter

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.cupy import CuPyBackend
from gpugrasp.backends.launcher import Job
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.shapes import Shape
from gpugrasp.backends.timings import Race

_STARTING, _SUMMING, _WRITING = (
    constant("backends/launcher.h", name) for name in ("kStarting", "kSumming", "kWriting")
)
# Launch shapes are timed on jobs of at least this many steps. The time of a shorter job is mostly
# the overhead of its launches.
_RACED_FROM = 64
_RACED_SHARE = 16  # A timed slice is at most 1 / _RACED_SHARE of its job.
_SPARE_STEPS = 4  # Past its expected steps, a spread job queues this many at a time.


class Teams:
    """Some teams of a job, with their workspace of `stride` bytes each. Each team is one block."""

    def __init__(
        self,
        backend: CuPyBackend,
        job: Job,
        stride: int,
        launch: Callable[..., None],
        race: Race,
        first: int,
        teams: int,
    ) -> None:
        try:
            self._workspace = backend.cupy.empty(teams * stride, dtype=np.int8)
            self._progress = backend.full((teams,), 0)
        except MemoryError:
            raise MemoryError(
                f"{job.kernel.name} needs {teams * stride} bytes on the GPU, "
                f"and {backend.total_bytes()} are free"
            ) from None
        self._backend = backend
        self._work = job.work
        self._launch = functools.partial(
            launch,
            stride=stride,
            rows=job.rows,
            first=first,
            early_parts=job.work.early_parts,
            workspace=self._workspace.data.ptr,
            progress=self._progress.data.ptr,
        )
        self._race = race
        self._teams = teams
        self._steps_done = 0
        # The times of slices can be compared only until the first team finishes.
        self._comparable = job.work.steps >= _RACED_FROM

    def _queue(self, shape: Shape, steps: int) -> None:
        self._launch(self._teams, shape, steps=steps)

    def _slice(self, steps: int) -> Ints:
        """Runs the steps and returns each team's progress. Only this copy waits for the device."""
        self._queue(self._race.shape(), steps)
        self._steps_done += steps
        return self._backend.get(self._progress)

    def advance(self, steps: int) -> bool:
        if steps == 0:
            return bool(self._slice(0).max() < 0)
        part = min(steps, self._work.steps // _RACED_SHARE)
        while steps and self._comparable and self._race.open:
            # The first launches only read the inputs, so they are not timed.
            started = self._steps_done > self._work.early_parts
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


class SpreadTeams(Teams):
    """Teams of many blocks each. Blocks have no common barrier, so every phase is a launch."""

    def _phase(self, shape: Shape, phase: int, step: int = 0) -> None:
        self._launch(self._teams * shape.blocks, shape, phase=phase, steps=step)

    def _queue(self, shape: Shape, steps: int) -> None:
        if self._steps_done == 0:
            self._phase(shape, _STARTING)
        for step in range(self._steps_done, self._steps_done + steps):
            for phase in range(self._work.phases):
                self._phase(shape, phase, step)

    def _slice(self, steps: int) -> Ints:
        expected = self._work.steps - self._steps_done
        progress = super()._slice(min(steps, max(expected, _SPARE_STEPS)))
        if steps > 0 and progress.max() >= 0:
            return progress
        for phase in (_SUMMING, _WRITING):
            self._phase(self._race.shape(), phase)
        return np.full_like(progress, -1)
