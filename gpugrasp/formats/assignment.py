"""QAPLIB, generalised assignment, and the two layouts of its quadratic form."""

import math
from functools import partial

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.formats.base import Builders, Document, Format, Request
from gpugrasp.formats.tokens import Tokens
from gpugrasp.problems.assignment.problem import GAP, GQAP
from gpugrasp.problems.distances import check_room
from gpugrasp.problems.qap.problem import QAP


def _arrays(
    tokens: Tokens, start: int, claim: str, *shapes: tuple[int, ...], more: bool = False
) -> list[Host]:
    """Consecutive arrays, however they are spread over lines."""
    tokens.expect(start + sum(map(math.prod, shapes)), claim, more)
    arrays = []
    for shape in shapes:
        arrays.append(tokens.values[start : start + math.prod(shape)].reshape(shape))
        start += math.prod(shape)
    return arrays


def _qaplib(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    (n,) = tokens.header("items")
    # A few files give the best known value after n.
    start = 2 if tokens.widths[0] == 2 and len(tokens) != 1 + 2 * n * n else 1
    return [partial(QAP, *_arrays(tokens, start, f"{n} items", (n, n), (n, n)))]


def _gaps(tokens: Tokens, request: Request, start: int, count: int) -> Builders:
    builders = []
    for left in reversed(range(count)):
        m, n = tokens.header("agents", "jobs", start=start)
        claim = f"{m} agents and {n} jobs"
        arrays = _arrays(tokens, start + 2, claim, (m, n), (m, n), (m,), more=left > 0)
        builders.append(partial(GAP, *arrays, maximize=bool(request.maximize)))
        start += 2 + 2 * m * n + m
    return builders


def _gap_single(document: Document, request: Request) -> Builders:
    return _gaps(document.tokens, request, 0, 1)


def _gap_multi(document: Document, request: Request) -> Builders:
    return _gaps(document.tokens, request, 1, *document.tokens.header("instances"))


def _cordeau(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, m = tokens.header("jobs", "sites")
    shapes = ((1,), (n, n), (m, m), (n, m), (n,), (m,))
    scale, flow, distance, costs, *limits = _arrays(tokens, 2, f"{n} jobs and {m} sites", *shapes)
    return [partial(GQAP, flow, distance, *limits, costs=costs, scale=scale.item())]


def _elloumi(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, m = tokens.header("tasks", "processors")
    shapes = ((m, n), (n * (n - 1) // 2,), (n,), (m,))
    costs, upper, *limits = _arrays(tokens, 2, f"{n} tasks and {m} processors", *shapes)

    def build() -> GQAP:
        flow = np.zeros((n, n), upper.dtype)
        flow[np.triu_indices(n, 1)] = upper
        check_room(m, m, 64, "distances")
        return GQAP(flow, 1 - np.eye(m, dtype=int), *limits, costs=costs.T)

    return [build]


FORMATS = (
    Format("qaplib", ("qap",), _qaplib, header=(1, 2)),
    Format("gap-single", ("gap",), _gap_single, header=(2,)),
    Format("orlib-gap-multi", ("gap",), _gap_multi, header=(1,)),
    Format("cordeau-gqap", ("gqap",), _cordeau, header=(3,)),
    Format("elloumi-ctap", ("gqap",), _elloumi, header=(1, 2)),
)
