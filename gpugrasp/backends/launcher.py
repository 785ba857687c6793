"""Runs a kernel over a batch: in parts that fit in memory, and in slices that fit the clock.

Neither changes the result, because a trajectory's random numbers depend on its key alone.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any, TypeAlias

import numpy as np

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.backends.clock import Clock

GROUP = 32  # trajectories that share random offsets in a sweep
_SLICE_SECONDS = 0.03

# Does up to so many steps, or with 0 writes the outputs. Returns whether all teams are done.
Advance: TypeAlias = Callable[[int], bool]


@dataclass(frozen=True)
class PerRow:
    """Marks an argument whose first axis is the batch, instance after instance."""

    array: Array


@dataclass(frozen=True)
class PerInstance:
    """Marks a number or an array for each instance."""

    values: Sequence[Any]


@dataclass(frozen=True)
class Work:
    """Rough counts of array elements touched for one trajectory. They size launches."""

    start: int
    step: int
    steps: int
    parallel: int  # how many threads a step can keep busy
    lanes: bool = False  # whether a team takes a tile of trajectories


@dataclass(frozen=True)
class Arguments:
    """A kernel's struct for each instance. The arrays that it points to must stay alive."""

    words: Ints  # [instances, fields]
    letters: str  # for each field: "n" for a number, or the size of an array's entries


@dataclass(frozen=True)
class Job:
    name: str
    arguments: Arguments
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
    def load(self, name: str, clock: Clock) -> None:
        """Makes a kernel ready to be prepared. Compiling it is not charged to the clock."""

    @abstractmethod
    def prepare(self, job: Job) -> Prepared: ...

    def pack(self, values: Sequence[Any], before: Arguments | int) -> Arguments:
        """Appends fields to those in `before`, or starts afresh for that many instances."""
        if isinstance(before, int):
            before = Arguments(np.empty((before, 0), np.int64), "")
        count, used = before.words.shape
        words = np.empty((count, used + len(values)), np.int64)
        words[:, :used] = before.words
        letters = [before.letters]
        for field, value in enumerate(values, used):
            if isinstance(value, PerRow):
                first, letter = self._word(value.array)
                step = value.array.nbytes // count
                words[:, field] = first if count == 1 else first + step * np.arange(count)
            elif isinstance(value, PerInstance):
                words[:, field], kinds = zip(*map(self._word, value.values), strict=True)
                (letter,) = set(kinds)
            else:
                words[:, field], letter = self._word(value)
            letters.append(letter)
        return Arguments(words, "".join(letters))

    def _word(self, value: Any) -> tuple[int, str]:
        if isinstance(value, int):
            return value, "n"
        if value.dtype.kind != "i" or not value.ndim or not value.flags.c_contiguous:
            raise TypeError("kernels take Python ints and contiguous arrays of signed integers")
        return self.address(value), str(value.dtype.itemsize)

    def run(self, job: Job, clock: Clock) -> int:
        """Returns the number of rows done. With a single instance, those that the clock left no
        time for are untouched."""
        work, instances = job.work, len(job.arguments.words)
        self.load(job.name, clock)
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
        pace = self._seconds_per_step.get((job.name, rows), guess)
        finished = False
        while not finished:
            seconds = min(_SLICE_SECONDS, clock.remaining())
            steps = max(1, int(seconds / pace)) if seconds > 0 else 0
            began = perf_counter()
            finished = advance(steps)
            took = perf_counter() - began
            self.seconds += took
            if not finished:
                pace = max(took / steps, pace / 4)
                # Late slices are fast only because most teams have finished.
                self._seconds_per_step[job.name, rows] = max(pace, guess / 4)
