"""Says which problems can be built from edges, a matrix or points, and builds them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, cast

from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Format
from gpugrasp.data.datasets import Dataset, Edges, Grid, Places
from gpugrasp.data.documents import Request
from gpugrasp.errors import InputError
from gpugrasp.problems import registry


@dataclass(frozen=True)
class Problems:
    """The names of the problems that meet a condition, which is evaluated only on demand.

    A condition imports the readers of the problem that it examines. So `in` imports one problem,
    whereas iterating imports them all, which takes longer than a small solve.
    """

    condition: Callable[[str], object]

    def __contains__(self, name: object) -> bool:
        return name in registry.names() and bool(self.condition(str(name)))

    def __iter__(self) -> Iterator[str]:
        return filter(self.condition, registry.names())


@dataclass(frozen=True)
class SharedFormat(Format):
    problems: Problems = field(kw_only=True)  # type: ignore[assignment]


def problems_of(*shapes: Literal["edges", "matrix", "points", "arrays"]) -> Problems:
    """Returns the problems that can be built from data of any of these shapes."""
    return Problems(lambda name: any(getattr(registry.readers(name), shape) for shape in shapes))


def build(request: Request, data: Dataset) -> Problem:
    shape = {Edges: "edges", Grid: "matrix", Places: "points"}[type(data)]
    builder = getattr(registry.readers(str(request.problem)), shape)
    if builder is None:
        raise InputError(f"a table of {shape} makes no {request.problem} problem")
    return cast(Problem, builder(data, request))
