"""What a format is, and how a problem is made from files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from gpugrasp.core.problem import Problem
from gpugrasp.data.datasets import Edges, Grid, Places
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.source import Source

# A reader checks the whole layout at once, and builds each instance only when it is wanted.
Builders = Sequence[Callable[[], Problem]]


@dataclass(frozen=True)
class Format:
    name: str
    read: Callable[[Document, Request], Builders]
    # Text that only this format has. Formats without one are told apart by which of them parse.
    mark: Callable[[Document], Any] | None = None
    header: tuple[int, ...] = ()  # how many numbers its first line usually has
    aliases: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()  # that it can hold; a problem's own formats leave this empty
    # Narrows those down for one file, where no problem was asked for.
    settle: Callable[[Document, Request], tuple[str, ...]] | None = None


@dataclass(frozen=True)
class Claim:
    """A solution as its publisher wrote it."""

    solution: Any
    objective: float | None = None
    tolerance: float = 0  # from the digits that the objective was written with


@dataclass(frozen=True, kw_only=True)
class Readers:
    """How one problem is made from files."""

    formats: tuple[Format, ...] = ()  # of its own
    edges: Callable[[Edges, Request], Problem] | None = None
    matrix: Callable[[Grid, Request], Problem] | None = None
    points: Callable[[Places, Request], Problem] | None = None
    # A class whose arguments are the named arrays of an .npz file.
    arrays: Callable[..., Problem] | None = None
    # Reads a solution file of the problem's own, or gives None if the file is not of that kind.
    solution: Callable[[Source, Any], Claim | None] | None = None
    extras: tuple[str, ...] = ()  # those of a dataset that it uses
    needs: tuple[str, ...] = ()  # those without which there is no such problem
    oblong: bool = False  # whether its matrix's rows and columns are different things
    incidence: bool = False  # whether that matrix holds marks, and not costs
    # If its matrix holds distances, this stands for a blank cell: inf where that means no way.
    blank: float | None = None
