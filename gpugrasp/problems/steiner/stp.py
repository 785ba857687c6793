"""Reads the STP files of SteinLib and PACE."""

import re
from functools import partial

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.core.readers import Builders, Format
from gpugrasp.data.datasets import Edges
from gpugrasp.data.documents import Document, Request, check_count
from gpugrasp.data.memory import check_declared_size
from gpugrasp.data.numeric import triples
from gpugrasp.data.tokens import Tokens
from gpugrasp.errors import InputError
from gpugrasp.problems.steiner.problem import PrizeCollectingSteinerTree, SteinerTree

_COUNT = re.compile(rb"(?im)^[ \t]*(nodes|edges|terminals|rootp?)[ \t]+(\d{1,30})[ \t]*$")

_SECTION = re.compile(rb"(?im)^[ \t]*section[ \t]+(.+?)[ \t]*$")
_KNOWN = ("graph", "terminals", "coordinates", "comment", "comments", "tree decomposition")
_OTHER_PROBLEMS = ("maximumdegrees", "nodeweights", "obstacles", "hopconstraint", "budget")


def _check_sections(document: Document) -> None:
    seen: set[str] = set()
    for found in _SECTION.finditer(document.text):
        name = found[1].decode(errors="replace")
        if name.lower() in _OTHER_PROBLEMS:
            message = f"the section {name} makes it another problem; delete it to solve without"
            raise document.error(message, document.line_of(found))
        if name.lower() in seen & {"graph", "terminals"}:
            raise document.error(f"it has a second section {name}", document.line_of(found))
        if name.lower() not in _KNOWN:
            document.warn(f"the section {name} is not used")
        seen.add(name.lower())


def _section(document: Document, name: str, key: bytes) -> tuple[dict[bytes, int], Tokens] | None:
    """Returns a section's counts by name, and the numbers on its lines that start with the key."""
    if not (start := re.search(rb"(?i)section[ \t]+%b[ \t]*\n" % name.encode(), document.text)):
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
    try:
        check_declared_size(n, m, "vertices")
    except InputError as error:
        raise document.error(str(error), 1) from None
    u, v, lengths = triples(tokens, 0, m, 1, n)
    if lengths.min(initial=0) < 0:
        raise tokens.error("a length must not be negative", 3 * int(np.argmin(lengths)))
    return Edges(n, u, v, lengths)


def _points(document: Document, n: int) -> Host | None:
    found = _section(document, "Coordinates", b"D+")
    if not found or len(found[1].widths) != n or (found[1].widths != 3).any():
        return None  # Only a map uses the points, so malformed ones are ignored.
    table = found[1].values.reshape(n, 3)
    return np.asarray(table[np.argsort(table[:, 0]), 1:])


def _stp(document: Document, request: Request) -> Builders:
    with_prizes = _has_prizes(document)
    if with_prizes != (request.problem == "pcst"):
        raise document.error(
            f"it holds {'pcst' if with_prizes else 'steiner'}, not {request.problem}"
        )
    if request.terminals is not None or request.prizes is not None:
        raise document.error("it has its own terminals, so leave --terminals and --prizes out")
    _check_sections(document)
    edges = _graph(document)
    if not (section := _section(document, "Terminals", b"TP?")):
        raise document.error("it has no section Terminals", document.text.count(b"\n"))
    counts, tokens = section
    width = 1 + with_prizes
    # Some files count the root among the terminals, although it has no prize line.
    counts_root = b"rootp" in counts and counts.get(b"terminals") == len(tokens.widths) + 1
    tokens.rows(0, counts.get(b"terminals", len(tokens.widths)) - counts_root, width, "terminals")
    vertices = tokens.indices(slice(0, None, width), 1, edges.n, "vertex")
    root = counts.get(b"rootp", counts.get(b"root"))
    if root is not None and not 1 <= root <= edges.n:
        raise tokens.error(f"the root {root} is out of the range 1 to {edges.n}", 0)
    points = _points(document, edges.n)
    if not with_prizes:
        terminals = np.isin(np.arange(edges.n), np.append(vertices, (root or 0) - 1))
        return [partial(SteinerTree, edges, terminals, points=points)]
    if (twice := np.bincount(vertices, minlength=1) > 1).any():
        at = int(np.flatnonzero(vertices == np.argmax(twice))[1])
        raise tokens.error(f"vertex {vertices[at] + 1} has two prizes", 2 * at)
    prizes = np.zeros(edges.n, tokens.values.dtype)
    prizes[vertices] = tokens.values[1::2]
    root = None if root is None else root - 1
    return [partial(PrizeCollectingSteinerTree, edges, prizes, root=root, points=points)]


STP = Format(
    "stp",
    _stp,
    mark=lambda document: document.find(rb"section[ \t]+graph"),
    aliases=("pace",),
    possible_problems=lambda document, request: ("pcst" if _has_prizes(document) else "steiner",),
)
