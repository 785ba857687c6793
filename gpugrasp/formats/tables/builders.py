"""Builds the problem that was asked for from a table of edges, a matrix or a table of points."""

from typing import Literal

from gpugrasp.core.problem import Problem
from gpugrasp.data.datasets import Dataset, Edges, Grid, Places
from gpugrasp.data.documents import Request
from gpugrasp.errors import InputError
from gpugrasp.problems import registry


def problems_of(*shapes: Literal["edges", "matrix", "points"]) -> tuple[str, ...]:
    """Returns the problems that can be built from data of any of these shapes."""
    return tuple(
        name
        for name in registry.names()
        if any(getattr(registry.readers(name), shape) for shape in shapes)
    )


def build(request: Request, data: Dataset) -> Problem:
    shape = {Edges: "edges", Grid: "matrix", Places: "points"}[type(data)]
    builder = getattr(registry.readers(str(request.problem)), shape)
    if builder is None:
        raise InputError(f"a table of {shape} makes no {request.problem} problem")
    problem: Problem = builder(data, request)
    return problem
