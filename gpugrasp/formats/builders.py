"""Hands the data of a shared format to the problem that was asked for."""

from typing import Literal, TypeAlias

from gpugrasp.core.problem import Problem
from gpugrasp.data.datasets import Dataset, Edges, Grid, Places
from gpugrasp.data.documents import Request
from gpugrasp.errors import InputError
from gpugrasp.problems import registry

Shape: TypeAlias = Literal["edges", "matrix", "points"]


def problems_of(*shapes: Shape) -> tuple[str, ...]:
    """The problems that data of any of these shapes can make."""
    return tuple(
        name
        for name in registry.names()
        if any(getattr(registry.readers(name), shape) for shape in shapes)
    )


def build(request: Request, data: Dataset) -> Problem:
    assert request.problem is not None
    shapes = {Edges: "edges", Grid: "matrix", Places: "points"}
    shape = shapes[type(data)]
    builder = getattr(registry.readers(request.problem), shape)
    if builder is None:
        raise InputError(f"a table of {shape} makes no {request.problem} problem")
    problem: Problem = builder(data, request)
    return problem
