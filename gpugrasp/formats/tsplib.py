"""Reads TSPLIB files, with each of their distance rules and matrix layouts."""

import re
from functools import partial
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.core.readers import Builders
from gpugrasp.data.datasets import Grid, Places
from gpugrasp.data.distances import Rounding, first_off_globe
from gpugrasp.data.documents import Document, Request, check_count
from gpugrasp.data.tokens import Tokens
from gpugrasp.formats.tables.builders import SharedFormat, build, problems_of
from gpugrasp.problems import registry

# These are the metric and the rounding of each EDGE_WEIGHT_TYPE. Plain Euclidean distances are
# rounded only for tours, since the published values for p-median assume that they are not.
_RULES: dict[str, tuple[str, Rounding]] = {
    "EUC_2D": ("euclidean", "none"),
    "EUC_3D": ("euclidean", "none"),
    "CEIL_2D": ("euclidean", "up"),
    "MAN_2D": ("cityblock", "nearest"),
    "MAN_3D": ("cityblock", "nearest"),
    "MAX_2D": ("chebyshev", "nearest"),
    "MAX_3D": ("chebyshev", "nearest"),
    "ATT": ("tsplib-att", "up"),
    "GEO": ("tsplib-geo", "floor"),
}
# This says whether each triangular EDGE_WEIGHT_FORMAT fills the upper triangle row by row, or else
# the lower. One triangle by columns is the other by rows.
_UPPER = {
    "UPPER_ROW": True,
    "UPPER_DIAG_ROW": True,
    "LOWER_COL": True,
    "LOWER_DIAG_COL": True,
    "LOWER_ROW": False,
    "LOWER_DIAG_ROW": False,
    "UPPER_COL": False,
    "UPPER_DIAG_COL": False,
}
_OTHER_TYPES = {
    "SOP": "a sequential ordering problem",
    "HCP": "a Hamiltonian cycle problem",
    "TOUR": "a solution, which `check` takes",
    "GTSP": "a tour of clusters",
    "AGTSP": "a tour of clusters",
}
_ENTRY = re.compile(rb"(?im)^[ \t]*([A-Z_]+_SECTION\b|[A-Z_]+(?=[ \t]*:))")
# Every problem uses these entries, or else they affect none.
_COMMON_ENTRIES = (
    "NAME TYPE COMMENT DIMENSION MEDIANS EDGE_WEIGHT_TYPE EDGE_WEIGHT_FORMAT EDGE_WEIGHT_SECTION "
    "NODE_COORD_TYPE NODE_COORD_SECTION DISPLAY_DATA_TYPE DISPLAY_DATA_SECTION"
)
_EXTRA_ENTRIES = {"demand": "DEMAND_SECTION", "required": "FIXED_EDGES_SECTION"}
_SECTION_END = re.compile(rb"(?im)^[ \t]*(EOF|[A-Z_]+_SECTION|[A-Z_]+[ \t]*:)")


def _value(document: Document, name: bytes) -> tuple[str, int]:
    """Returns the value of a header line, or "" if it is missing, and the number of that line."""
    found = document.find(name + rb"\b[ \t]*:?[ \t]*([^\s#]+)")
    return (
        (found[1].decode(errors="replace").upper(), document.line_of(found)) if found else ("", 1)
    )


def _section(document: Document, name: bytes) -> Tokens | None:
    start = re.search(rb"(?im)^[ \t]*" + name + rb"[ \t]*:?", document.text)
    if not start:
        return None
    body = document.after(start)
    end = _SECTION_END.search(body)
    return Tokens(document, body[: end.start()] if end else body, titled=False)


def _by_point(tokens: Tokens, n: int, width: int, what: str) -> Host:
    """Reads lines that each start with a point's number, and sorts them by that number."""
    tokens.rows(0, n, 1 + width, what)
    first = int(tokens.values[:: 1 + width].min() > 0)
    order = tokens.indices(slice(0, None, 1 + width), first, n - 1 + first, "point")
    if (twice := np.bincount(order) > 1).any():
        at = int(np.flatnonzero(order == np.argmax(twice))[1])
        raise tokens.error(f"point {order[at] + first} is listed twice", at * (1 + width))
    return tokens.values.reshape(n, 1 + width)[np.argsort(order), 1:]


def _matrix(document: Document, n: int) -> Host:
    layout, line = _value(document, b"EDGE_WEIGHT_FORMAT")
    tokens = _section(document, b"EDGE_WEIGHT_SECTION")
    if tokens is None or layout not in ("FULL_MATRIX", *_UPPER):
        raise document.error(
            "explicit weights need an EDGE_WEIGHT_SECTION, and a format among "
            f"FULL_MATRIX, {', '.join(_UPPER)}",
            line,
        )
    if layout == "FULL_MATRIX":
        tokens.expect(n * n, f"{n} points")
        matrix = tokens.values.reshape(n, n).copy()
    else:
        gap = int("DIAG" not in layout)
        tokens.expect(n * (n + 1) // 2 - gap * n, f"{n} points")
        places = np.triu_indices(n, gap) if _UPPER[layout] else np.tril_indices(n, -gap)
        matrix = np.zeros((n, n), tokens.values.dtype)
        matrix[places] = matrix[places[::-1]] = tokens.values
    np.fill_diagonal(matrix, 0)  # Some files put a large number there.
    return matrix


def _check_type(document: Document) -> None:
    kind, line = _value(document, b"TYPE")
    if kind in _OTHER_TYPES:
        raise document.error(f"its TYPE is {kind}, {_OTHER_TYPES[kind]}; that is not solved", line)


def _check_entries(document: Document, problem: str) -> None:
    """Warns of every section and header line that the problem does not use."""

    used = {*_COMMON_ENTRIES.split(), *map(_EXTRA_ENTRIES.get, registry.readers(problem).extras)}
    seen: dict[str, None] = {}
    for found in _ENTRY.finditer(document.text):
        name = found[1].decode().upper()
        if name == "EDGE_DATA_SECTION":
            raise document.error(
                "an EDGE_DATA_SECTION is not read; give the edges as a table, with lengths",
                document.line_of(found),
            )
        if name in seen and name.endswith("_SECTION"):
            raise document.error(f"it has a second {name}", document.line_of(found))
        seen[name] = None
    if unused := [name for name in seen if name not in used]:
        document.warn(f"{problem} does not use its {', '.join(unused)}")


def _first_number(document: Document, rule: str) -> int:
    """TSPLIB numbers its points from 1, but some files start at 0."""
    if rule == "EXPLICIT" or not (points := _section(document, b"NODE_COORD_SECTION")):
        return 1
    return int(points.values[:: 4 if rule.endswith("3D") else 3].min() > 0)


def _read(document: Document, request: Request) -> Builders:
    _check_type(document)
    _check_entries(document, str(request.problem))
    return [partial(build, request, dataset(document))]


def dataset(document: Document) -> Grid | Places:
    dimension, line = _value(document, b"DIMENSION")
    if not re.fullmatch(r"[0-9]{1,30}", dimension):
        raise document.error("a TSPLIB file needs a DIMENSION", line)
    n = int(dimension)
    check_count(document, n, "points", line)
    extras: dict[str, Any] = {}
    if re.fullmatch(r"[0-9]{1,9}", medians := _value(document, b"MEDIANS")[0]):
        extras["size"] = int(medians)
    if (demands := _section(document, b"DEMAND_SECTION")) is not None:
        extras["demand"] = _by_point(demands, n, 1, "demands")[:, 0]

    rule, line = _value(document, b"EDGE_WEIGHT_TYPE")
    if (fixed := _section(document, b"FIXED_EDGES_SECTION")) is not None:
        count = len(fixed) - int(len(fixed) > 0 and fixed.values[-1] == -1)
        if count % 2:
            raise fixed.error("a fixed edge needs two cities", count - 1)
        first = _first_number(document, rule)
        cities = fixed.indices(slice(0, count), first, n - 1 + first, "city")
        extras["required"] = cities.reshape(-1, 2)

    if rule == "EXPLICIT":
        return Grid(_matrix(document, n), extras=extras)
    if (rule := rule or "EUC_2D") not in _RULES:
        raise document.error(f"the EDGE_WEIGHT_TYPE {rule} is not one of {', '.join(_RULES)}", line)
    if (coordinates := _section(document, b"NODE_COORD_SECTION")) is None:
        raise document.error("a TSPLIB file of this type needs a NODE_COORD_SECTION", line)
    points = _by_point(coordinates, n, 3 if rule.endswith("3D") else 2, "points")
    if rule == "GEO":  # Coordinates are written as degrees.minutes.
        points = np.trunc(points) + 5 * (points - np.trunc(points)) / 3
        if (at := first_off_globe(points)) is not None:
            document.warn(
                f"its EDGE_WEIGHT_TYPE is GEO, but point {at + 1} is no latitude and "
                "longitude; for points in a plane, write EUC_2D"
            )
    if rule.startswith("EUC"):
        extras["tour_rounding"] = "nearest"
    return Places(points, None, extras, *_RULES[rule])


def _possible_problems(document: Document, request: Request) -> tuple[str, ...]:
    """A file whose TYPE is TSP or ATSP holds a tour, unless a number of medians is given."""
    _check_type(document)
    sized = request.size or _value(document, b"MEDIANS")[0]
    if _value(document, b"TYPE")[0] in ("TSP", "ATSP") and not sized:
        return ("tsp",)
    return tuple(problems_of("points"))


TSPLIB = SharedFormat(
    "tsplib",
    _read,
    mark=lambda document: document.find(rb"(NODE_COORD_SECTION|DIMENSION[ \t]*:)"),
    problems=problems_of("points"),
    possible_problems=_possible_problems,
)
