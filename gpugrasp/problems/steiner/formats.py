"""Trees from SteinLib's and PACE's files, and from lists of edges."""

import csv
import os
import re
from collections.abc import Container
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data.datasets import Edges
from gpugrasp.data.documents import Document, Request, check_count
from gpugrasp.data.numeric import triples
from gpugrasp.data.source import Source
from gpugrasp.data.tokens import NUMBER, Tokens
from gpugrasp.errors import InputError
from gpugrasp.problems.steiner.problem import PrizeCollectingSteinerTree, SteinerTree
from gpugrasp.protocols.problem import Problem
from gpugrasp.protocols.readers import Builders, Format, Readers

_COUNT = re.compile(rb"(?im)^[ \t]*(nodes|edges|terminals|rootp?)[ \t]+(\d{1,30})[ \t]*$")


def _section(document: Document, name: str, key: bytes) -> tuple[dict[bytes, int], Tokens] | None:
    """Its counts by name, and the numbers of its lines that start with the key."""
    start = re.search(rb"(?i)section[ \t]+" + name.encode() + rb"[ \t]*\n", document.text)
    if not start:
        return None
    body = document.after(start)
    if not (end := re.compile(rb"(?i)\n[ \t]*end\b").search(body)):
        raise document.error(f"the section {name} has no END", document.line_of(start))
    body = body[: end.start()]
    counts = {found[1].lower(): int(found[2]) for found in _COUNT.finditer(body)}
    body = re.sub(rb"(?im)^[ \t]*(?:" + key + rb")[ \t]", b"", _COUNT.sub(b"", body))
    return counts, Tokens(document, body, titled=False)


def _has_prizes(document: Document) -> bool:
    return bool(re.search(rb"(?i)\n[ \t]*TP[ \t]", document.text))


def _graph(document: Document) -> Edges:
    counts, tokens = _section(document, "Graph", b"E") or ({}, document.tokens)
    if not counts.keys() >= {b"nodes", b"edges"}:
        found = document.find(rb"section[ \t]+graph")
        line = document.line_of(found) if found else 1
        raise document.error("the section Graph must give Nodes and Edges", line)
    n, m = counts[b"nodes"], counts[b"edges"]
    check_count(document, n, "vertices", 1)
    tokens.rows(0, m, 3, "edges")
    u, v, lengths = triples(tokens, 0, m, 1, n)
    if lengths.min(initial=0) < 0:
        raise tokens.error("a length must not be negative", 3 * int(np.argmin(lengths)))
    return Edges(n, u, v, lengths)


def _points(document: Document, n: int) -> Host | None:
    found = _section(document, "Coordinates", b"D+")
    if not found or len(found[1].widths) != n or (found[1].widths != 3).any():
        return None  # they serve only a map
    table = found[1].values.reshape(n, 3)
    return np.asarray(table[np.argsort(table[:, 0]), 1:])


def _stp(document: Document, request: Request) -> Builders:
    prized = _has_prizes(document)
    if prized != (request.problem == "pcst"):
        raise document.error(f"it holds {'pcst' if prized else 'steiner'}, not {request.problem}")
    if request.terminals is not None or request.prizes is not None:
        raise document.error("it has its own terminals, so leave --terminals and --prizes out")
    edges = _graph(document)
    if not (section := _section(document, "Terminals", b"TP?")):
        raise document.error("it has no section Terminals", document.text.count(b"\n"))
    counts, tokens = section
    width = 1 + prized
    rooted = b"rootp" in counts and counts.get(b"terminals") == len(tokens.widths) + 1
    tokens.rows(0, counts.get(b"terminals", len(tokens.widths)) - rooted, width, "terminals")
    vertices = tokens.indices(slice(0, None, width), 1, edges.n, "vertex")
    root = counts.get(b"rootp", counts.get(b"root"))
    if root is not None and not 1 <= root <= edges.n:
        raise tokens.error(f"the root {root} is out of the range 1 to {edges.n}", 0)
    points = _points(document, edges.n)
    if not prized:
        terminals = np.isin(np.arange(edges.n), np.append(vertices, (root or 0) - 1))
        return [partial(SteinerTree, edges, terminals, points=points)]
    if (twice := np.bincount(vertices, minlength=1) > 1).any():
        at = int(np.flatnonzero(vertices == np.argmax(twice))[1])
        raise tokens.error(f"vertex {vertices[at] + 1} has two prizes", 2 * at)
    prizes = np.zeros(edges.n, tokens.values.dtype)
    prizes[vertices] = tokens.values[1::2]
    root = None if root is None else root - 1
    return [partial(PrizeCollectingSteinerTree, edges, prizes, root=root, points=points)]


def _file_rows(path: Path, width: int, names: Container[str]) -> list[list[str]]:
    source = Source(path)
    lines = source.text.decode().splitlines() or [""]
    marks = [mark for mark in ",;\t " if mark in lines[0] and width > 1]
    rows = [
        [cell.strip() for cell in row] for row in csv.reader(lines, delimiter=[*marks, "\t"][0])
    ]
    if rows[0] and rows[0][0] not in names and not NUMBER.fullmatch(rows[0][-1].encode()):
        if width == 1:  # it could as well be a misspelt terminal
            source.warn(f"{rows[0][0]!r} is on no edge, so line 1 is taken as a header")
        rows[0] = []
    return rows


def _listed(given: Any, width: int, option: str, edges: Edges) -> list[list[Any]]:
    """From a file with so many cells on each line, or from text like a,b or a=1,b=2."""
    names = {str(label): label for label in edges.labels or ()}
    if os.path.isfile(given):  # noqa: PTH113, since Path raises for a name that is too long
        rows = _file_rows(Path(given), width, names)
        place = f"{given}, line"
    else:
        rows = [[cell.strip() for cell in item.split("=")] for item in str(given).split(",")]
        place = f"--{option} is no file, and its item"
    found = []
    for line, row in enumerate(rows, 1):
        if row and (len(row) != width or not all(NUMBER.fullmatch(c.encode()) for c in row[1:])):
            raise InputError(f"{place} {line} should be a vertex{' and its prize' * (width - 1)}")
        if row and row[0] not in names:
            raise InputError(f"{place} {line} has {row[0]!r}, which is on no edge")
        if row:
            found.append([names[row[0]], *(int(c) if c.isdecimal() else float(c) for c in row[1:])])
    return found


def _from_edges(edges: Edges, request: Request) -> Problem:
    option = "terminals" if request.problem == "steiner" else "prizes"
    if (given := getattr(request, option)) is None:
        raise InputError(f"a list of edges has no {option}; give --{option}")
    if isinstance(given, str | os.PathLike):
        if edges.labels is None:  # the file numbers its vertices from 1
            edges = replace(edges, labels=tuple(range(1, edges.n + 1)))
        rows = _listed(given, 1 + (option == "prizes"), option, edges)
        given = {row[0]: row[-1] for row in rows}
        if option == "prizes" and len(given) < len(rows):
            raise InputError("--prizes lists a vertex twice")
        given = given if option == "prizes" else list(given)
    return (SteinerTree if option == "terminals" else PrizeCollectingSteinerTree)(edges, given)


_STP = Format(
    "stp",
    _stp,
    mark=lambda document: document.find(rb"section[ \t]+graph"),
    aliases=("pace",),
    settle=lambda document, request: ("pcst" if _has_prizes(document) else "steiner",),
)
READERS = {
    "steiner": Readers(formats=(_STP,), edges=_from_edges, extras=("terminals",)),
    "pcst": Readers(formats=(_STP,), edges=_from_edges, extras=("prizes",)),
}
