"""A place of its own for each item."""

from dataclasses import dataclass

from gpugrasp.spaces.base import Space


@dataclass(frozen=True)
class PermutationSpace(Space):
    distinct = True

    @property
    def values(self) -> int:
        return self.n


@dataclass(frozen=True)
class PlacementSpace(PermutationSpace):
    """A distinct place for each of n items, where there are more places than items."""

    places: int

    @property
    def values(self) -> int:
        return self.places
