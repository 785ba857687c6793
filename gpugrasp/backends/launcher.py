"""Runs a kernel over a batch: in parts that fit in memory, and in slices that fit the clock.

Neither changes the result, because a trajectory's random numbers depend on its key alone.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from gpugrasp.backends.arrays import Array
from gpugrasp.backends.clock import Clock

GROUP = 32  # trajectories that share random offsets in a sweep, and so are never parted
_SLICE_SECONDS = 0.03


@dataclass(frozen=True)
class PerRow:
    """Marks an argument whose first axis is the batch."""

    array: Array


@dataclass(frozen=True)
class Work:
    """Rough counts of array elements touched for one trajectory. They size launches."""

    start: int
    step: int
    steps: int
    parallel: int  # how many threads a step can keep busy
    lanes: bool = False  # whether a team takes a tile of trajectories
    grouped: bool = False  # whether the kernel reads the key of its group


@dataclass(frozen=True)
class Job:
    name: str
    arguments: tuple[Any, ...]
    rows: int
    work: Work

    def part(self, begin: int, end: int) -> "Job":
        """The job for some of the rows, with plain arguments."""
        arguments = (a.array[begin:end] if isinstance(a, PerRow) else a for a in self.arguments)
        return Job(self.name, tuple(arguments), end - begin, self.work)


class Running(ABC):
    """A job that has its workspace."""

    @abstractmethod
    def advance(self, steps: int) -> bool:
        """Does up to `steps` steps, or with 0 writes the outputs. Returns whether all are done."""


class Launcher(ABC):
    elements_per_second: float  # a cautious guess, for the first slice of a kernel
    least_teams: int  # fewer would leave the processor idle

    def __init__(self) -> None:
        self.seconds = 0.0  # spent inside kernels
        self._seconds_per_step: dict[tuple[str, int], float] = {}

    @abstractmethod
    def begin(self, job: Job) -> Running:
        """Raises MemoryError, saying how many bytes were needed, if the job does not fit."""

    def run(self, job: Job, clock: Clock) -> int:
        """Returns the number of rows done. Those that the clock left no time for are untouched."""
        work = job.work
        unit = GROUP if work.lanes or work.grouped else 1
        # Starting is not sliced, so a part holds only as many rows as can start within a slice.
        quick = int(_SLICE_SECONDS * self.elements_per_second / max(work.start, work.step, 1))
        size = max(quick, self.least_teams * (GROUP if work.lanes else 1))
        done = 0
        while done < job.rows and not (done and clock.expired()):
            size = max(size // unit, 1) * unit
            part = job.part(done, min(done + size, job.rows))
            try:
                running = self.begin(part)
            except MemoryError:
                if part.rows <= unit:
                    raise
                size = (part.rows + 1) // 2
                continue
            self._finish(running, part, clock)
            done += part.rows
        return done

    def _finish(self, running: Running, job: Job, clock: Clock) -> None:
        guess = job.rows * max(job.work.step, 1) / self.elements_per_second
        pace = self._seconds_per_step.get((job.name, job.rows), guess)
        finished = False
        while not finished:
            seconds = min(_SLICE_SECONDS, clock.remaining())
            steps = max(1, int(seconds / pace)) if seconds > 0 else 0
            began = perf_counter()
            finished = running.advance(steps)
            took = perf_counter() - began
            self.seconds += took
            if not finished:
                pace = max(took / steps, pace / 4)
                # Late slices are fast only because most teams have finished.
                self._seconds_per_step[job.name, job.rows] = max(pace, guess / 16)
