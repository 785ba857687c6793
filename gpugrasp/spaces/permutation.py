"""The spaces of solutions that give each item a place of its own."""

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
    """The permutations of n items into more than n places."""

    places: int

    @property
    def values(self) -> int:
        return self.places
