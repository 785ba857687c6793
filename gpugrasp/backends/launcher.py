"""Runs a kernel over a batch, in parts that fit in memory and in slices that fit the time limit.

A team is the set of threads that works on one trajectory, or on one tile of trajectories. A part is
some of a job's teams, and a slice is some of their steps. Neither division changes the result,
because a trajectory's random numbers depend only on its key.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any, TypeAlias

from numpy.typing import NDArray

from gpugrasp.backends.arguments import Layout
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.sources import constant

# This many trajectories share their random offsets in a sweep.
GROUP = constant("strategies/search/sweeps.h", "kGroup")
_SLICE_SECONDS = 0.03
_PART_ELEMENTS = 1 << 25
# Until a kernel has been timed, its steps are assumed to be this many times slower than estimated.
# If they are not, that costs only two more slices.
_CAUTION = 16

# This function does at most the given number of steps, or writes the outputs if that is 0. It
# returns whether all teams have finished.
Advance: TypeAlias = Callable[[int], bool]


@dataclass(frozen=True)
class Work:
    """Rough counts of the array elements that one trajectory touches, which size the launches."""

    start: int
    step: int
    steps: int
    # A step can keep this many threads busy. In a tile, the count is for each pack of lanes.
    parallel: int
    # If a team takes a tile of trajectories, this is the number of colour classes in a step.
    phases: int = 0

    @property
    def early_parts(self) -> int:
        """The number of launches that only load data, for a kernel that loads it in parts."""
        return self.start // _PART_ELEMENTS


@dataclass(frozen=True)
class Job:
    kernel: Kernel
    # It holds the kernel's struct for each instance, as [instances, fields].
    arguments: NDArray[Any]
    rows: int  # Each instance has this many trajectories.
    work: Work


class Prepared(ABC):
    """A job for which the width of the teams has been chosen."""

    width: int  # Each team takes this many trajectories.
    least_teams: int  # Fewer teams than this would leave the processor idle.

    @abstractmethod
    def begin(self, first: int, teams: int) -> Advance:
        """Allocates the teams. If they do not fit, a MemoryError says how many bytes they need."""


class Launcher(ABC):
    elements_per_second: float  # This cautious estimate sizes the first slice of a kernel.

    def __init__(self) -> None:
        self.seconds = 0.0  # This is the total time spent inside kernels.
        self._seconds_per_step: dict[tuple[str, int], float] = {}

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def address(self, array: Any) -> int: ...

    @abstractmethod
    def load(self, kernels: Sequence[Kernel], clock: Clock) -> bool:
        """Returns whether all the kernels can run. Compiling them is not charged to the clock."""

    @abstractmethod
    def layout(self, kernel: Kernel) -> Layout:
        """Returns the layout of the arguments of a kernel that has been loaded."""

    @abstractmethod
    def prepare(self, job: Job) -> Prepared: ...

    def filling_batch(self, parallel: int, lanes: bool) -> int:
        """Returns the batch size that fills a GPU, or 0 on a CPU, where the formulation decides."""
        return 0

    def run(self, job: Job, clock: Clock) -> int:
        """Runs the job, and returns the number of rows that were done.

        With a single instance, the rows for which no time was left are untouched.
        """
        work = job.work
        instances = len(job.arguments)
        prepared = self.prepare(job)
        teams = instances * -(-job.rows // prepared.width)
        # Starting is not sliced, so a part holds only as many teams as can start within a slice.
        team_work = prepared.width * max(work.start, work.step, 1)
        size = max(int(_SLICE_SECONDS * self.elements_per_second / team_work), prepared.least_teams)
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
            del advance  # This frees the part's workspace before the next is allocated.
            done += size
        return min(done * prepared.width, instances * job.rows)

    def _finish(self, advance: Advance, job: Job, rows: int, clock: Clock) -> None:
        guess = rows * max(job.work.step, 1) / self.elements_per_second
        # A guess may be far too low, so a kernel that has not been timed starts with few steps.
        step_seconds = self._seconds_per_step.get((job.kernel.name, rows), _CAUTION * guess)
        slowest = guess / 4
        # Launches that load say nothing about the speed of steps, so they are left out of it.
        parts = job.work.early_parts
        for _ in range(parts + 1 if parts else 0):
            if self._timed(advance, int(not clock.expired()))[0]:
                return
        while True:
            seconds = min(_SLICE_SECONDS, clock.remaining())
            steps = max(1, int(seconds / step_seconds)) if seconds > 0 else 0
            finished, took = self._timed(advance, steps)
            if finished:
                return
            step_seconds = max(took / steps, step_seconds / 4)
            # Late slices are fast only because most teams have finished.
            slowest = max(slowest, took / steps)
            self._seconds_per_step[job.kernel.name, rows] = min(slowest, _CAUTION * step_seconds)

    def _timed(self, advance: Advance, steps: int) -> tuple[bool, float]:
        began = perf_counter()
        finished = advance(steps)
        took = perf_counter() - began
        self.seconds += took
        return finished, took
