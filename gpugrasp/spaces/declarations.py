"""The shapes of solution that a user can declare for a `CustomProblem`.

Each stands for a space with the same fields. Their `repr` is part of a checkpoint's fingerprint.
"""

from dataclasses import dataclass, fields
from typing import ClassVar

from gpugrasp.spaces.assignment import AssignmentSpace
from gpugrasp.spaces.base import Space
from gpugrasp.spaces.bits import BitSpace
from gpugrasp.spaces.ordering import OrderingSpace
from gpugrasp.spaces.permutation import PermutationSpace
from gpugrasp.spaces.subset import SubsetSpace


@dataclass(frozen=True)
class Declaration:
    n: int

    _kind: ClassVar[type[Space]]

    def __post_init__(self) -> None:
        space_of(self)  # The space checks the fields.


def space_of(declared: Declaration) -> Space:
    return declared._kind(*(getattr(declared, each.name) for each in fields(declared._kind)))


@dataclass(frozen=True)
class Bits(Declaration):
    """A 0 or a 1 for each variable.

    Parameters
    ----------
    n
        The number of variables.
    """

    _kind = BitSpace


@dataclass(frozen=True)
class Subset(Declaration):
    """Some of n items, as sorted indices.

    Parameters
    ----------
    n
        The number of items.
    size
        The number of items to choose.
    """

    size: int | None
    _kind = SubsetSpace


@dataclass(frozen=True)
class Permutation(Declaration):
    """A distinct place, from 0 to n - 1, for each item.

    Parameters
    ----------
    n
        The number of items, and of places.
    """

    _kind: ClassVar[type[Space]] = PermutationSpace


@dataclass(frozen=True)
class Ordering(Permutation):
    """All n items, listed in order.

    Parameters
    ----------
    n
        The number of items.
    cyclic
        Whether it is a tour, so that it makes no difference which item comes first.
    """

    cyclic: bool = False
    _kind = OrderingSpace


@dataclass(frozen=True)
class Assignment(Declaration):
    """An agent for each job.

    Parameters
    ----------
    n
        The number of jobs.
    agents
        The number of agents.
    """

    agents: int
    _kind = AssignmentSpace
