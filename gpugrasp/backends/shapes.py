"""How a batch and its launches fill a GPU. No shape changes a result.

Width costs nothing on a device until it is full, and from there on it costs depth. So the default
batch is the smallest that keeps FULL threads busy on every multiprocessor, in one wave.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gpugrasp.backends.launcher import GROUP, Work
from gpugrasp.backends.native.sources import constant

WARP = constant("backends/team_cuda.h", "kWarp")
# So many threads fit a multiprocessor, as the compiler ensures for all but roomy routines.
FULL = constant("backends/team_cuda.h", "kMost")
_PACK = constant("backends/lanes.h", "kDevicePack")
_SPREAD_FROM = 4 * FULL  # variables of a colour class, which outlast the launch that they cost
_SPREAD_THREADS = 128
_RESERVED = 1024  # bytes of shared memory that the driver keeps for each block


def _power_of_two(number: float, least: int, most: int) -> int:
    """The largest that is at most the number, within these limits."""
    return 1 << int(min(max(number, least), most)).bit_length() - 1


@dataclass(frozen=True)
class Shape:
    threads: int  # of a block
    shared: bool = False  # whether the workspace is held in shared memory
    blocks: int = 0  # of each team, if it is spread over several

    def __str__(self) -> str:
        return f"{self.threads} threads" + ", shared memory" * self.shared


@dataclass(frozen=True)
class Card:
    name: str
    processors: int
    shared_bytes: int  # of a multiprocessor

    @classmethod
    def of(cls, properties: Mapping[str, Any]) -> "Card":
        counts = (properties[key] for key in ("multiProcessorCount", "sharedMemPerMultiprocessor"))
        return cls(properties["name"].decode(), *map(int, counts))

    def batch(self, parallel: int, lanes: bool) -> int:
        """For a search whose step keeps so many threads busy, as `Work.parallel` counts them."""
        if not lanes:
            return self.processors * FULL // _power_of_two(2 * parallel - 1, WARP, FULL)
        filling = _PACK * FULL / parallel  # lanes, on each multiprocessor
        if parallel >= _SPREAD_FROM:
            return GROUP * max(2, -int(-filling * self.processors // GROUP))
        return self.processors * _power_of_two(filling, _PACK, GROUP)

    def spreads(self, work: Work, instances: int) -> bool:
        return work.phases > 0 and instances == 1 and work.parallel >= _SPREAD_FROM

    def width(self, work: Work, instances: int, rows: int) -> int:
        """The trajectories of a team. A tile is as narrow as one for each multiprocessor allows."""
        if not work.phases:
            return 1
        if self.spreads(work, instances):
            return GROUP
        return _power_of_two(2 * -(-instances * rows // self.processors) - 1, _PACK, GROUP)

    def shapes(
        self, work: Work, instances: int, teams: int, width: int, shared: int | None
    ) -> list[Shape]:
        """Those worth timing, with the likeliest first. `shared` is the bytes of shared memory that
        a block would need, or None if it cannot have so many."""
        if self.spreads(work, instances):
            sizes = (_SPREAD_THREADS, FULL)
            return [Shape(t, blocks=max(1, self.processors * FULL // t // teams)) for t in sizes]
        blocks = -(-teams // self.processors)  # on each multiprocessor
        parallel = work.parallel * max(width // _PACK, 1)
        threads = _power_of_two(min(FULL / blocks, 2 * parallel - 1), WARP, FULL)
        # Shared memory is taken only if it leaves room for as many blocks as the threads do.
        resident = min(blocks, FULL // threads)
        roomy = shared is not None and resident * (shared + _RESERVED) <= self.shared_bytes
        likeliest = Shape(threads, roomy)
        others = [replace(likeliest, threads=t) for t in (WARP, threads // 2, 2 * threads)]
        others *= parallel > 1  # a routine may be compiled for one warp
        others.append(replace(likeliest, shared=not roomy and shared is not None))
        return list(dict.fromkeys(s for s in (likeliest, *others) if WARP <= s.threads <= FULL))
