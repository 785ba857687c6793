"""Location and diversity files: OR-Library, UflLib, TSPLIB and MDPLIB."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpugrasp.formats.base import DIVERSITY, Builders, Document, Format, Request, check_count
from gpugrasp.formats.builders import OF_POINTS, from_edges, from_matrix, from_points
from gpugrasp.formats.quadratic import triples
from gpugrasp.formats.tokens import Tokens
from gpugrasp.problems.location.problem import FacilityLocation
from gpugrasp.problems.protocol import Problem

_PLANAR = (b"EUC_2D", b"EUC_3D", b"CEIL_2D", b"ATT")


def _pmed(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, m, p = tokens.header("vertices", "edges", "medians", least=0)
    tokens.rows(3, m, 3, "edges")
    u, v, costs = triples(tokens, 3, m, 1, n)
    # Where an edge is repeated, the last cost counts.
    last = m - 1 - np.unique((np.minimum(u, v) * n + np.maximum(u, v))[::-1], return_index=True)[1]
    sized = replace(request, size=request.size or p or None)
    return [partial(from_edges, sized, n, u[last], v[last], costs[last], None)]


def _cap(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    m, n = tokens.header("facilities", "customers")
    tokens.expect(2 + 2 * m + n * (m + 1), f"{m} facilities and {n} customers")
    costs = tokens.values[2 + 2 * m :].reshape(n, m + 1)[:, 1:]  # they include the demand
    return [partial(FacilityLocation, costs, tokens.values[3 : 2 + 2 * m : 2])]


def _simple(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    m, n = tokens.header("facilities", "customers")
    tokens.expect(3 + m * (n + 2), f"{m} facilities and {n} customers")
    table = tokens.values[3:].reshape(m, n + 2)
    _check_numbered(tokens, 3, n + 2, m, "facility")
    return [partial(FacilityLocation, table[:, 2:].T, table[:, 1])]


def _check_numbered(tokens: Tokens, start: int, width: int, count: int, what: str) -> None:
    numbers = tokens.values[start::width]
    wrong = numbers != np.arange(count) + min(max(numbers[0], 0), 1)
    if wrong.any():
        at = int(np.argmax(wrong))
        raise tokens.error(f"{what} {numbers[at]:.15g} is out of order", start + at * width)


def _tsplib(document: Document, request: Request) -> Builders:
    def key(name: bytes) -> re.Match[bytes] | None:
        return document.find(name + rb"[ \t]*:?[ \t]*([^\s#]+)")

    section, dimension = document.find(rb"NODE_COORD_SECTION[ \t]*:?"), key(b"DIMENSION")
    kind = key(b"EDGE_WEIGHT_TYPE")
    if kind and kind[1].upper() not in (*_PLANAR, b"GEO"):
        message = (
            f"EDGE_WEIGHT_TYPE {kind[1].decode(errors='replace')} has no Euclidean coordinates"
        )
        raise document.error(message, document.line_of(kind))
    if not section or not dimension or not re.fullmatch(rb"\d{1,30}", dimension[1]):
        raise document.error("a TSPLIB file needs a DIMENSION and a NODE_COORD_SECTION", 1)
    n = int(dimension[1])
    check_count(document, n, "points", document.line_of(dimension))
    body = document.after(section)
    if end := re.search(rb"(?im)^[ \t]*(EOF|[A-Z_]+_SECTION|[A-Z_]+[ \t]*:)", body):
        body = body[: end.start()]
    tokens, width = Tokens(document, body, titled=False), 4 if kind and b"3" in kind[1] else 3
    tokens.rows(0, n, width, "points")
    order = tokens.indices(
        slice(0, None, width),
        first := int(tokens.values[::width].min() > 0),
        n - 1 + first,
        "point",
    )
    if (twice := np.bincount(order) > 1).any():
        at = int(np.flatnonzero(order == np.argmax(twice))[1])
        raise tokens.error(f"point {order[at] + first} is listed twice", at * width)
    points, more = tokens.values.reshape(n, width)[np.argsort(order), 1:], dict[str, Any]()
    if kind and kind[1].upper() == b"GEO":  # written as degrees.minutes
        points, more = (
            np.trunc(points) + (points - np.trunc(points)) * 5 / 3,
            {"metric": "great-circle"},
        )
    if (medians := key(b"MEDIANS")) and re.fullmatch(rb"\d{1,9}", medians[1]):
        more["size"] = int(medians[1])
    return [partial(from_points, request, points, **more)]


def _pairs(document: Document, request: Request, start: int) -> Builders:
    tokens = document.tokens
    n, *size = tokens.header(*("items", "chosen items")[:start])
    count = n * (n - 1) // 2
    tokens.rows(start, count, 3, "pairs")
    first = int(
        count > 0 and tokens.values[start::3].min() > 0 and tokens.values[start + 1 :: 3].min() > 0
    )
    u, v, values = triples(tokens, start, count, first, n)
    low, high = np.minimum(u, v), np.maximum(u, v)
    fresh = np.zeros(count, bool)
    fresh[np.unique(low * n + high, return_index=True)[1]] = True
    if not (fresh & (u != v)).all():
        at = int(np.argmin(fresh & (u != v)))
        raise tokens.error("each pair of distinct items must be listed once", start + 3 * at)

    def build() -> Problem:
        matrix = np.zeros((n, n), values.dtype)
        matrix[low, high] = matrix[high, low] = values
        return from_matrix(request, matrix, size=size[0] if size else None)

    return [build]


def _coordinates(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    n, width = tokens.header("items", "coordinates")
    tokens.rows(2, n, width + 1, "points")
    _check_numbered(tokens, 2, width + 1, n, "item")
    return [partial(from_points, request, tokens.values[2:].reshape(n, -1)[:, 1:])]


FORMATS = (
    Format("orlib-pmed", ("pmedian",), _pmed, header=(3,)),
    Format("orlib-cap", ("facility",), _cap, header=(2,)),
    Format("ufllib-simple", ("facility",), _simple, header=(3,)),
    Format(
        "tsplib", OF_POINTS, _tsplib, lambda d: d.find(rb"(NODE_COORD_SECTION|DIMENSION[ \t]*:)")
    ),
    Format("mdplib-maxsum", DIVERSITY, partial(_pairs, start=2), header=(2,)),
    Format("mmdp-maxmin-pairs", DIVERSITY, partial(_pairs, start=1), header=(1,)),
    Format("mmdp-maxmin-coords", DIVERSITY, _coordinates, header=(1,)),
)
