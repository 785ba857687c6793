"""How a formulation numbers its moves, and what a search needs to know about them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Host


@dataclass(frozen=True)
class Neighbourhood:
    """One kind of move, which takes `width` columns of the move table from the column `first`."""

    name: str
    first: int
    width: int


def flips(bits: int) -> list[Neighbourhood]:
    """Returns the single neighbourhood in which move v flips bit v."""
    return [Neighbourhood("flip", 0, bits)]


class Lanes(ABC):
    """Flips that fall into colour classes, within which no two of them interact.

    A sweep can decide a whole class at once. Its kernel runs a group of trajectories together, with
    one in each lane of a vector. The field of a bit is the change in cost of setting it to 1.
    """

    kernel: str  # This names the algorithm that sweeps.
    threshold_dtype: str
    sweep_work: int  # This estimates the elements that one sweep touches.
    linear: Array  # [size]: This holds each field while all other bits are 0.

    @property
    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """The kernel's arguments that describe the classes, of which there are "colours"."""

    @property
    @abstractmethod
    def mean_weight(self) -> float: ...

    @property
    @abstractmethod
    def linear_when_open(self) -> Array:
        """The field of each bit while the earlier bits are 0 and the later ones are one half."""

    @abstractmethod
    def fields(self, bits: Array, linear: Array) -> Iterator[tuple[slice, Array]]:
        """Yields each run of independent bits with its fields, as `bits` stands at that moment.

        `bits` is [size, batch], and the fields are [run, batch].
        """


@dataclass(frozen=True, eq=False)
class MoveTable:
    """The moves form a table, and move `row * columns + column` is one of its entries.

    Attributes
    ----------
    neighbourhoods
        They fill each row between them, and are listed in the order in which to try them.
    attributes
        The number of attributes that tabu search can forbid.
    stride
        The most entries of a solution that one move changes.
    delta_dtype
        The type of a delta in the kernels.
    order
        The order in which a sweep tries the moves, if that is not the order of their numbers.
    self_checking
        Whether the states themselves check each delta against the objective.
    """

    backend: Backend
    neighbourhoods: Sequence[Neighbourhood]
    attributes: int
    rows: int = 1
    stride: int = 1
    delta_dtype: str = "int64"
    order: Host | None = None
    lanes: Lanes | None = None
    self_checking: bool = False

    @cached_property
    def columns(self) -> int:
        return sum(each.width for each in self.neighbourhoods)

    @cached_property
    def count(self) -> int:
        return self.rows * self.columns

    @cached_property
    def bounds(self) -> Array:
        """The first column and the width of each neighbourhood, as [neighbourhoods, 2]."""
        bounds = [(each.first, each.width) for each in self.neighbourhoods]
        return self.backend.put(np.array(bounds, np.int64))
