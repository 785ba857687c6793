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
    # This finds text that only this format has. Other formats are told apart by which parse.
    mark: Callable[[Document], Any] | None = None
    header: tuple[int, ...] = ()  # Its first line usually has this many numbers.
    aliases: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()  # It can hold these. A problem's own format lists none.
    # This narrows those down for one file, where no problem was asked for.
    possible_problems: Callable[[Document, Request], tuple[str, ...]] | None = None


@dataclass(frozen=True)
class Claim:
    """A solution as its publisher wrote it."""

    solution: Any
    objective: float | None = None
    tolerance: float = 0  # It follows from the digits that the objective was written with.


@dataclass(frozen=True, kw_only=True)
class Readers:
    """How one problem is made from files."""

    formats: tuple[Format, ...] = ()  # These are the problem's own.
    edges: Callable[[Edges, Request], Problem] | None = None
    matrix: Callable[[Grid, Request], Problem] | None = None
    points: Callable[[Places, Request], Problem] | None = None
    # This is a class whose arguments are the named arrays of an .npz file.
    arrays: Callable[..., Problem] | None = None
    # This reads a solution file of the problem's own, or gives None for any other file.
    solution: Callable[[Source, Any], Claim | None] | None = None
    # This gives the text of a .sol file, from the problem, a solution and its objective.
    solution_text: Callable[[Any, Any, float], str] | None = None
    extras: tuple[str, ...] = ()  # The problem uses these extras of a dataset.
    needs: tuple[str, ...] = ()  # Without these extras, there is no such problem.
    rectangular: bool = False  # If so, its matrix's rows and columns are different things.
    incidence: bool = False  # If so, that matrix holds marks, and not costs.
    # If its matrix holds distances, this stands for a blank cell: inf where that means no way.
    blank: float | None = None
