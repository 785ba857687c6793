"""TSPLIB's files."""

import re
from functools import partial
from typing import Any

import numpy as np

from gpugrasp.data.datasets import Places
from gpugrasp.data.documents import Document, Request, check_count
from gpugrasp.data.tokens import Tokens
from gpugrasp.formats.builders import build, problems_of
from gpugrasp.protocols.readers import Builders, Format

_PLANAR = (b"EUC_2D", b"EUC_3D", b"CEIL_2D", b"ATT")


def _tsplib(document: Document, request: Request) -> Builders:
    def key(name: bytes) -> re.Match[bytes] | None:
        return document.find(name + rb"[ \t]*:?[ \t]*([^\s#]+)")

    section = document.find(rb"NODE_COORD_SECTION[ \t]*:?")
    dimension = key(b"DIMENSION")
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
    tokens = Tokens(document, body, titled=False)
    width = 4 if kind and b"3" in kind[1] else 3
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
    points = tokens.values.reshape(n, width)[np.argsort(order), 1:]
    more = dict[str, Any]()
    if kind and kind[1].upper() == b"GEO":  # written as degrees.minutes
        points = np.trunc(points) + (points - np.trunc(points)) * 5 / 3
        more = {"metric": "great-circle"}
    if (medians := key(b"MEDIANS")) and re.fullmatch(rb"\d{1,9}", medians[1]):
        more["size"] = int(medians[1])
    metric = more.pop("metric", "euclidean")
    return [partial(build, request, Places(points, None, more, metric))]


TSPLIB = Format(
    "tsplib",
    _tsplib,
    mark=lambda document: document.find(rb"(NODE_COORD_SECTION|DIMENSION[ \t]*:)"),
    problems=problems_of("points"),
)
