"""Reads trees from edge lists and matrices, with the terminals or prizes that an option gives."""

import csv
import math
import os
from collections.abc import Container, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Readers
from gpugrasp.data import headers
from gpugrasp.data.datasets import Edges, Grid
from gpugrasp.data.documents import Request
from gpugrasp.data.source import Source
from gpugrasp.data.tokens import NUMBER
from gpugrasp.errors import InputError, warn
from gpugrasp.problems.steiner.problem import PrizeCollectingSteinerTree, SteinerTree, edges_of
from gpugrasp.problems.steiner.stp import STP

_PRIZE_TITLES = ("prize", "prizes", "profit", "reward")


def _file_rows(path: Path, width: int, names: Container[str]) -> list[list[str]]:
    source = Source(path)
    lines = source.text.decode().splitlines() or [""]
    delimiters = [each for each in ",;\t " if each in lines[0] and width > 1]
    rows = [
        [cell.strip() for cell in row]
        for row in csv.reader(lines, delimiter=[*delimiters, "\t"][0])
    ]
    if rows[0] and rows[0][0] not in names and not NUMBER.fullmatch(rows[0][-1].encode()):
        if width == 1:  # The line could just as well hold a misspelt terminal.
            source.warn(f"{rows[0][0]!r} is on no edge, so line 1 is taken as a header")
        titles, rows[0] = rows[0], []
        prizes = [at for at, title in enumerate(titles) if headers.key(title) in _PRIZE_TITLES]
        if width == 2 < len(titles) and len(prizes) == 1 and prizes[0] > 0:
            others = ", ".join(repr(t) for at, t in enumerate(titles) if at not in (0, *prizes))
            source.warn(f"the vertices are in {titles[0]!r}, and {others} is not used")
            return [
                [row[0], row[prizes[0]]] if len(row) == len(titles) else row[:1] for row in rows
            ]
    return rows


def _option_rows(given: Any, width: int, option: str, edges: Edges) -> list[list[Any]]:
    """Reads rows of `width` cells from a file, or from text like a,b or a=1,b=2."""
    names = {str(label): label for label in edges.labels or ()}
    if os.path.isfile(given):  # noqa: PTH113, since Path raises for a name that is too long
        rows = _file_rows(Path(given), width, names)
        place = f"{given}, line"
    else:
        rows = [[cell.strip() for cell in item.split("=")] for item in str(given).split(",")]
        place = f"--{option} is no file, and its item"
    for line, row in enumerate(rows, 1):
        if row and (len(row) != width or not all(NUMBER.fullmatch(c.encode()) for c in row[1:])):
            raise InputError(f"{place} {line} should be a vertex{' and its prize' * (width - 1)}")
        if row and row[0] not in names and width == 1:
            raise InputError(f"{place} {line} has {row[0]!r}, which is on no edge")
    return [
        [names.get(vertex, vertex), *(int(c) if c.isdecimal() else float(c) for c in cells)]
        for vertex, *cells in filter(None, rows)
    ]


def _from_edges(edges: Edges, request: Request) -> Problem:
    option = "terminals" if request.problem == "steiner" else "prizes"
    if (given := getattr(request, option)) is None:
        raise InputError(f"the graph has no {option}; give --{option}")
    if isinstance(given, str | os.PathLike):
        if edges.labels is None:  # The file numbers its vertices from 1.
            edges = replace(edges, labels=tuple(range(1, edges.n + 1)))
        rows = _option_rows(given, 1 + (option == "prizes"), option, edges)
        given = dict(rows) if option == "prizes" else list(dict.fromkeys(row[0] for row in rows))
        if option == "prizes" and len(given) < len(rows):
            raise InputError("--prizes lists a vertex twice")
    if option == "terminals":
        return SteinerTree(edges, given)
    return PrizeCollectingSteinerTree(_with_isolated_vertices(edges, given), given)


def _with_isolated_vertices(edges: Edges, prizes: Any) -> Edges:
    """A list of edges cannot name a vertex that is on none of them, but its prize still counts."""
    if not isinstance(prizes, Mapping) or not edges.labels:
        return edges
    known = set(edges.labels)
    isolated = [vertex for vertex in prizes if isinstance(vertex, str) and vertex not in known]
    if len(isolated) == len(prizes) > 0:
        raise InputError(f"no vertex with a prize, such as {isolated[0]!r}, is on an edge")
    if isolated:
        warn(
            f"{len(isolated)} of the vertices with a prize, such as {isolated[0]!r}, are on no edge"
        )
    return replace(edges, n=edges.n + len(isolated), labels=(*edges.labels, *isolated))


def _from_matrix(grid: Grid, request: Request) -> Problem:
    values, labels = grid.square()
    return _from_edges(replace(edges_of(values, None), labels=labels), request)


READERS = {
    "steiner": Readers(
        formats=(STP,),
        edges=_from_edges,
        matrix=_from_matrix,
        blank=math.inf,
        extras=("terminals",),
    ),
    "pcst": Readers(
        formats=(STP,), edges=_from_edges, matrix=_from_matrix, blank=math.inf, extras=("prizes",)
    ),
}
