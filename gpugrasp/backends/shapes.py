"""Chooses batch sizes and launch shapes that fill a GPU. No launch shape changes a result.

Extra trajectories cost nothing until the GPU is saturated. After that, each gets fewer steps. So
the default batch is the smallest that keeps MAX_THREADS threads busy on every multiprocessor, in
one wave.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gpugrasp.backends.launcher import GROUP, Work
from gpugrasp.backends.native.sources import constant

WARP = constant("backends/team_cuda.h", "kWarp")
# This is the largest block. The compiler limits registers so that it fits a multiprocessor, except
# in routines that are compiled for a single warp.
MAX_THREADS = constant("backends/team_cuda.h", "kMost")
_PACK = constant("backends/lanes.h", "kDevicePack")
# A team is spread over several blocks once a colour class has this many variables, since updating
# the class then takes longer than the launch that it costs.
_SPREAD_FROM = 4 * MAX_THREADS
_SPREAD_THREADS = 128
_RESERVED = 1024  # The driver keeps this many bytes of shared memory for each block.


def _power_of_two(number: float, least: int, most: int) -> int:
    """Returns the largest power of two that is at most the number, within these limits."""
    return 1 << int(min(max(number, least), most)).bit_length() - 1


@dataclass(frozen=True)
class Shape:
    threads: int  # Each block has this many threads.
    shared: bool = False  # If it is true, the workspace is held in shared memory.
    blocks: int = 0  # If a team is spread, it has this many blocks.

    def __str__(self) -> str:
        return f"{self.threads} threads" + ", shared memory" * self.shared


@dataclass(frozen=True)
class Card:
    name: str
    processors: int
    shared_bytes: int  # Each multiprocessor has this much shared memory.

    @classmethod
    def of(cls, properties: Mapping[str, Any]) -> "Card":
        counts = (properties[key] for key in ("multiProcessorCount", "sharedMemPerMultiprocessor"))
        return cls(properties["name"].decode(), *map(int, counts))

    def batch(self, parallel: int, lanes: bool) -> int:
        """Returns the default batch size of a search whose step keeps `parallel` threads busy."""
        if not lanes:
            return (
                self.processors * MAX_THREADS // _power_of_two(2 * parallel - 1, WARP, MAX_THREADS)
            )
        filling = _PACK * MAX_THREADS / parallel  # This many lanes fill one multiprocessor.
        if parallel >= _SPREAD_FROM:
            return GROUP * max(2, -int(-filling * self.processors // GROUP))
        return self.processors * _power_of_two(filling, _PACK, GROUP)

    def spreads(self, work: Work, instances: int) -> bool:
        return work.phases > 0 and instances == 1 and work.parallel >= _SPREAD_FROM

    def width(self, work: Work, instances: int, rows: int) -> int:
        """Returns the number of trajectories in a team.

        Tiles are as narrow as they can be while each multiprocessor gets at most one.
        """
        if not work.phases:
            return 1
        if self.spreads(work, instances):
            return GROUP
        return _power_of_two(2 * -(-instances * rows // self.processors) - 1, _PACK, GROUP)

    def shapes(
        self, work: Work, instances: int, teams: int, width: int, shared: int | None
    ) -> list[Shape]:
        """Returns the launch shapes that are worth timing, with the most promising first.

        `shared` is the bytes of shared memory that a block would need, or None if that is too many.
        """
        if self.spreads(work, instances):
            sizes = (_SPREAD_THREADS, MAX_THREADS)
            return [
                Shape(t, blocks=max(1, self.processors * MAX_THREADS // t // teams)) for t in sizes
            ]
        blocks = -(-teams // self.processors)  # Each multiprocessor gets this many blocks.
        parallel = work.parallel * max(width // _PACK, 1)
        threads = _power_of_two(min(MAX_THREADS / blocks, 2 * parallel - 1), WARP, MAX_THREADS)
        # Shared memory is taken only if it leaves room for as many blocks as the threads do.
        resident = min(blocks, MAX_THREADS // threads)
        fits_shared = shared is not None and resident * (shared + _RESERVED) <= self.shared_bytes
        likeliest = Shape(threads, fits_shared)
        others = [replace(likeliest, threads=t) for t in (WARP, threads // 2, 2 * threads)]
        others *= parallel > 1  # A serial routine may be compiled for a single warp.
        others.append(replace(likeliest, shared=not fits_shared and shared is not None))
        return list(
            dict.fromkeys(s for s in (likeliest, *others) if WARP <= s.threads <= MAX_THREADS)
        )
