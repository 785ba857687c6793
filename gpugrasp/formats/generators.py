"""Writes random instances of every problem in the standard file formats."""

import io
from collections.abc import Iterator

import numpy as np

from gpugrasp.core.problem import Problem
from gpugrasp.data.matrices import MAX_VARIABLES
from gpugrasp.errors import check_choice, check_integer, check_number
from gpugrasp.formats.reading import read
from gpugrasp.problems import registry


def instance_text(
    problem: str, n: int, m: int | None, density: float | None, size: int | None, seed: int
) -> Iterator[str]:
    check_choice("problem", problem, registry.names())
    check_integer("n", 0 if n is None else n, 2, MAX_VARIABLES)
    check_integer("m", m, 0)
    check_integer("size", size, 1, n)
    check_integer("seed", seed, 0, 2**64 - 1)
    check_number("density", density, 0, 1)
    parts = registry.generator(problem).write(
        np.random.default_rng(seed), n, m, density, size or max(2, n // 10)
    )

    for part in parts:
        if isinstance(part, str):
            yield part + "\n"
            continue
        line = " ".join(["%d"] * part.shape[1]) + "\n"
        step = 1 + 100_000 // part.shape[1]
        for begin in range(0, len(part), step):
            rows = part[begin : begin + step]
            yield line * len(rows) % tuple(rows.ravel().tolist())


def generate(
    problem: str,
    n: int = 100,
    *,
    m: int | None = None,
    density: float | None = None,
    size: int | None = None,
    seed: int = 0,
) -> Problem:
    """A random instance. Constrained instances are always feasible.

    Parameters
    ----------
    problem
        The kind of problem, such as "maxcut".
    n
        The number of vertices, variables, items, customers, columns or jobs.
    m
        The number of edges, couplers, clauses, sites, rows or agents.
    density
        The share of entries that are filled, for max-cut, QUBO and set cover.
    size
        How many items to choose, where the problem asks for that.
    seed
        The same seed gives the same instance.

    Examples
    --------
    >>> generate("maxcut", 50, m=100).n
    50
    """
    text = "".join(instance_text(problem, n, m, density, size, seed))
    made = read(io.BytesIO(text.encode()), problem, format=registry.generator(problem).format)
    made.name = f"{problem}-{n}-{seed}"
    return made
