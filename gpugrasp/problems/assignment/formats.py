"""Reads the benchmark files of GAP and GQAP, and a GAP from a matrix."""

from functools import partial

import numpy as np

from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Builders, Format, Readers
from gpugrasp.data.datasets import Grid
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.memory import check_memory
from gpugrasp.data.numeric import arrays_in
from gpugrasp.errors import InputError
from gpugrasp.problems.assignment.problem import GAP, GQAP


def _gaps(document: Document, request: Request, start: int) -> Builders:
    # If the first instance has a number before it, that is the number of instances.
    tokens = document.tokens
    count = tokens.header("instances")[0] if start else 1
    builders = []
    for left in reversed(range(count)):
        m, n = tokens.header("agents", "jobs", start=start)
        claim = f"{m} agents and {n} jobs"
        arrays = arrays_in(tokens, start + 2, claim, (m, n), (m, n), (m,), more=left > 0)
        builders.append(partial(GAP, *arrays, maximize=bool(request.maximize)))
        start += 2 + 2 * m * n + m
    return builders


def _cordeau(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, m = tokens.header("jobs", "sites")
    shapes = ((1,), (n, n), (m, m), (n, m), (n,), (m,))
    scale, flow, distance, costs, *limits = arrays_in(tokens, 2, f"{n} jobs and {m} sites", *shapes)
    return [partial(GQAP, flow, distance, *limits, costs=costs, scale=scale.item())]


def _elloumi(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, m = tokens.header("tasks", "processors")
    shapes = ((m, n), (n * (n - 1) // 2,), (n,), (m,))
    costs, upper, *limits = arrays_in(tokens, 2, f"{n} tasks and {m} processors", *shapes)

    def build() -> GQAP:
        flow = np.zeros((n, n), upper.dtype)
        flow[np.triu_indices(n, 1)] = upper
        check_memory(m, m, 64, "distances")
        return GQAP(flow, 1 - np.eye(m, dtype=int), *limits, costs=costs.T)

    return [build]


def _from_matrix(grid: Grid, request: Request) -> Problem:
    if not {"demand", "capacities"} <= grid.extras.keys():
        raise InputError(
            "a sheet for GAP needs each agent's capacity, in a column named capacity, and each "
            "job's size, in a row named size"
        )
    return GAP(
        grid.values.T,
        grid.extras["demand"].T,
        grid.extras["capacities"],
        maximize=bool(request.maximize),
        labels=grid.rows,
        agent_labels=grid.columns,
    )


READERS = {
    "gap": Readers(
        formats=(
            Format("gap-single", partial(_gaps, start=0), header=(2,)),
            Format("orlib-gap-multi", partial(_gaps, start=1), header=(1,)),
        ),
        matrix=_from_matrix,
        arrays=GAP,
        extras=("demand", "capacities"),
        needs=("demand", "capacities"),
        rectangular=True,
    ),
    "gqap": Readers(
        formats=(
            Format("cordeau-gqap", _cordeau, header=(3,)),
            Format("elloumi-ctap", _elloumi, header=(1, 2)),
        ),
        arrays=GQAP,
    ),
}
