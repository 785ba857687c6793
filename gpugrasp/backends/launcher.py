"""Runs a kernel over a batch: in parts that fit in memory, and in slices that fit the clock.

Neither changes the result, because a trajectory's random numbers depend on its key alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import TypeAlias

from gpugrasp.backends.arguments import Layout
from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.sources import constant

GROUP = constant(
    "strategies/search/sweeps.h", "kGroup"
)  # trajectories that share random offsets in a sweep
_SLICE_SECONDS = 0.03
_PART_ELEMENTS = 1 << 25
_CAUTION = 16  # Two more slices make up for a pace that is so many times too slow.

# Does up to so many steps, or with 0 writes the outputs. Returns whether all teams are done.
Advance: TypeAlias = Callable[[int], bool]


@dataclass(frozen=True)
class Work:
    """Rough counts of array elements touched for one trajectory. They size launches."""

    start: int
    step: int
    steps: int
    parallel: int  # how many threads a step can keep busy; in a tile, for each pack of lanes
    phases: int = 0  # if a team takes a tile of trajectories: the colour classes of a step

    @property
    def early_parts(self) -> int:
        """The launches that only load, in a kernel that loads its state in parts."""
        return self.start // _PART_ELEMENTS


@dataclass(frozen=True)
class Job:
    kernel: Kernel
    arguments: Ints  # [instances, fields]: the kernel's struct for each instance
    rows: int  # of each instance
    work: Work


class Prepared(ABC):
    """A job whose launch shape is chosen."""

    width: int  # trajectories of a team
    least_teams: int  # fewer would leave the processor idle

    @abstractmethod
    def begin(self, first: int, teams: int) -> Advance:
        """Raises MemoryError, saying how many bytes were needed, if the teams do not fit."""


class Launcher(ABC):
    elements_per_second: float  # a cautious guess, for the first slice of a kernel

    def __init__(self) -> None:
        self.seconds = 0.0  # spent inside kernels
        self._seconds_per_step: dict[tuple[str, int], float] = {}

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def address(self, array: Array) -> int: ...

    @abstractmethod
    def load(self, kernels: Sequence[Kernel], clock: Clock) -> bool:
        """Returns whether all are ready to run. Compiling them is not charged to the clock."""

    @abstractmethod
    def layout(self, kernel: Kernel) -> Layout:
        """Of a kernel that is loaded."""

    @abstractmethod
    def prepare(self, job: Job) -> Prepared: ...

    def filling_batch(self, parallel: int, lanes: bool) -> int:
        """The trajectories that fill a GPU. It is 0 on a CPU, where the model says how many pay."""
        return 0

    def run(self, job: Job, clock: Clock) -> int:
        """Returns the number of rows done. With a single instance, those that the clock left no
        time for are untouched."""
        work = job.work
        instances = len(job.arguments)
        prepared = self.prepare(job)
        teams = instances * -(-job.rows // prepared.width)
        # Starting is not sliced, so a part holds only as many teams as can start within a slice.
        longest = prepared.width * max(work.start, work.step, 1)
        size = max(int(_SLICE_SECONDS * self.elements_per_second / longest), prepared.least_teams)
        done = 0
        while done < teams and not (done and instances == 1 and clock.expired()):
            size = min(size, teams - done)
            try:
                advance = prepared.begin(done, size)
            except MemoryError:
                if size == 1:
                    raise
                size = (size + 1) // 2
                continue
            self._finish(advance, job, size * prepared.width, clock)
            del advance  # frees this part's workspace before the next is made
            done += size
        return min(done * prepared.width, instances * job.rows)

    def _finish(self, advance: Advance, job: Job, rows: int, clock: Clock) -> None:
        guess = rows * max(job.work.step, 1) / self.elements_per_second
        # A guess may be far too low, so a kernel that has not been timed starts with few steps.
        pace = self._seconds_per_step.get((job.kernel.name, rows), _CAUTION * guess)
        slowest = guess / 4
        # Launches that load say nothing about the pace of steps, so they are not timed for it.
        parts = job.work.early_parts
        for _ in range(parts + 1 if parts else 0):
            if self._timed(advance, int(not clock.expired()))[0]:
                return
        while True:
            seconds = min(_SLICE_SECONDS, clock.remaining())
            steps = max(1, int(seconds / pace)) if seconds > 0 else 0
            finished, took = self._timed(advance, steps)
            if finished:
                return
            pace = max(took / steps, pace / 4)
            # Late slices are fast only because most teams have finished.
            slowest = max(slowest, took / steps)
            self._seconds_per_step[job.kernel.name, rows] = min(slowest, _CAUTION * pace)

    def _timed(self, advance: Advance, steps: int) -> tuple[bool, float]:
        began = perf_counter()
        finished = advance(steps)
        took = perf_counter() - began
        self.seconds += took
        return finished, took
