"""Reads set-cover files: OR-Library's two layouts, and Steiner triples."""

from functools import partial

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Builders, Format, Readers
from gpugrasp.data.datasets import Grid
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.tokens import Tokens
from gpugrasp.lazy import scipy
from gpugrasp.problems.setcover.problem import SetCover


def _lists(tokens: Tokens, at: int, count: int, skip: int, what: str) -> tuple[Ints, Ints, Ints]:
    """Walks `count` lists, each of which has `skip` numbers, a length and that many entries.

    Returns where each list starts, and for each entry its list and its position among the tokens.
    """
    starts = []
    item = tokens.values.item
    total = len(tokens)
    for number in range(count):
        if at + skip >= total:
            raise tokens.error(f"the file ends after {number} of the {count} {what}", at)
        length = item(at + skip)
        if length < 0 or length != int(length):
            raise tokens.error(f"{length} cannot be the length of a list", at + skip)
        starts.append(at)
        at += skip + 1 + int(length)
    tokens.expect(at, f"{count} {what}")
    first = np.array(starts)
    lengths = tokens.values[first + skip].astype(np.int64)
    owners = np.repeat(np.arange(count), lengths)
    return (
        first,
        owners,
        np.arange(len(owners)) + 1 + skip + (first - np.cumsum(lengths) + lengths)[owners],
    )


def _cover(shape: tuple[int, int], rows: Ints, columns: Ints, costs: Host | None) -> SetCover:
    return SetCover(
        scipy.sparse.coo_array((np.ones(len(rows), bool), (rows, columns)), shape=shape), costs
    )


def _scp(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    m, n = tokens.header("rows", "columns")
    _, rows, places = _lists(tokens, 2 + n, m, 0, "rows")
    return [
        partial(
            _cover, (m, n), rows, tokens.indices(places, 1, n, "column"), tokens.values[2 : 2 + n]
        )
    ]


def _rail(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    m, n = tokens.header("rows", "columns")
    starts, columns, places = _lists(tokens, 2, n, 1, "columns")
    return [
        partial(_cover, (m, n), tokens.indices(places, 1, m, "row"), columns, tokens.values[starts])
    ]


def _steiner(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, m = tokens.header("columns", "rows")
    tokens.rows(2, m, 3, "rows")
    columns = tokens.indices(slice(2, None), 1, n, "column")
    return [partial(_cover, (m, n), np.repeat(np.arange(m), 3), columns, None)]


def _from_matrix(grid: Grid, request: Request) -> Problem:
    problem = SetCover(grid.values, grid.extras.get("costs"), labels=grid.columns)
    problem._rows = grid.rows
    return problem


READERS = {
    "setcover": Readers(
        formats=(
            Format("orlib-scp", _scp, header=(2,)),
            Format("orlib-rail", _rail, header=(2,)),
            Format("steiner-triple", _steiner, header=(2,)),
        ),
        matrix=_from_matrix,
        extras=("costs",),
        rectangular=True,
        incidence=True,
    )
}
