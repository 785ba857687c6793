"""Tells apart a list of edges, a list of pairs, a matrix and a list of points."""

import re
from dataclasses import dataclass

import numpy as np

from gpugrasp.data import headers
from gpugrasp.data.documents import Request
from gpugrasp.formats.tables import builders, matrix, pairs, points
from gpugrasp.formats.tables.roles import Roles
from gpugrasp.formats.tables.table import Table
from gpugrasp.problems import registry

LAYOUTS = {
    "edges": builders.problems_of("edges"),
    "pairs": builders.Problems(
        lambda name: (each := registry.readers(name)).matrix and (each.rectangular or each.points)
    ),
    "matrix": builders.problems_of("matrix"),
    "points": builders.problems_of("points"),
}
_SCALE_RATIO = 10  # The columns of one cost matrix seldom differ in scale by this factor.


def layout_of(table: Table, request: Request) -> str:
    if request.format in LAYOUTS:
        return request.format
    roles = Roles(table, request)
    layout = _named_layout(roles) or _only(table, _shaped_layouts(roles))
    if layout != "edges" or request.problem not in LAYOUTS["pairs"] or request.directed is not None:
        return layout
    is_graph = request.problem in LAYOUTS["edges"] and not pairs.lists_a_matrix(roles)
    return "edges" if is_graph else "pairs"


def _named_layout(roles: Roles) -> str | None:
    """Returns the layout that the user's roles imply, or else the names of the columns."""
    table = roles.table
    given = {role for role, columns in roles.given.items() if columns}
    if given & {"lat", "lon", "x", "y", "z", "coordinates"}:
        return "points"
    if given & {"source", "target", "weight"} and not pairs.named_sides(roles):
        return "edges"
    if given >= {"customer", "site"} or given >= {"set", "element"}:
        return "pairs"
    if (
        _mirrors_its_header(table)
        or _has_numbered_header(table, roles.request)
        or matrix.counts_along_both_sides(table)
    ):
        return "matrix"
    located = roles.request.problem is None or roles.request.problem in LAYOUTS["points"]
    if pairs.named_sides(roles) and (roles.candidates("cost") or not points.named_axes(roles)):
        return "pairs"
    if located and points.named_axes(roles):
        return "points"
    if roles.names_both_ends:
        return "edges"
    if given & {"customer", "site", "set", "element"} and table.width > 3:
        return "matrix"
    return None


def _has_numbered_header(table: Table, request: Request) -> bool:
    """A short list of edges may start with the row 0, 1, 2, so there it proves nothing."""
    is_list = table.width == 3 and request.problem not in LAYOUTS["points"]
    square = len(table) == table.width + 1
    return square and not is_list and matrix.with_numbered_header(table) is not table


def _mirrors_its_header(table: Table) -> bool:
    if not table.header or abs(len(table) - table.width) > 3:
        return False
    for side in (0, table.width - 1):
        down = {name for name in table.labels(side) if not matrix.margin_role(name)}
        across = table.respelled([name for at, name in enumerate(table.header) if at != side])
        if (
            len(down) > 1
            and down <= set(across)
            and len(down) >= len(across) - 2
            and (not table.numeric[side] or down == set(across))
        ):
            return True
    return False


@dataclass(frozen=True)
class _Shape:
    """The kinds of data in a table's columns, which show its layout where their names do not."""

    texts: list[int]
    repeating: list[int]  # In these columns of text, some cell repeats.
    numbers: list[int]  # These leave out the margins and a column of labels.
    square: bool  # It is true if the numbers make a square matrix.
    corner: str | None  # This heads the column that would label a matrix's rows.

    @classmethod
    def of(cls, roles: Roles) -> "_Shape":
        table = roles.table
        texts = [column for column in range(table.width) if not table.numeric[column]]
        repeating = [column for column in texts if len(set(table.text(column))) < len(table)]
        side = next((c for c in texts if _names_customers(roles.title(c))), 0)
        corner = roles.title(side) if table.header else None
        labelled = corner is not None and (
            headers.is_identifier(corner) or _names_customers(corner)
        )
        numbers = [
            column
            for column in roles.free
            if table.numeric[column]
            and not (labelled and column == side)
            and not matrix.margin_role(roles.title(column), sized=True)
        ]
        square = len(numbers) == len(table) or matrix.with_numbered_header(table) is not table
        return cls(texts, repeating, numbers, square, corner)


def _names_customers(title: str) -> bool:
    """Returns whether a header says that the rows are customers, as "from/to" does."""
    first = re.split(r"[\\/]", title)[0]
    return headers.suggests(first, "customer") or headers.suggests(first, "source")


def _shaped_layouts(roles: Roles) -> list[str]:
    """Returns the layouts that fit the table's shape. One is ruled out only on good evidence."""
    table = roles.table
    shape = _Shape.of(roles)
    readers = roles.readers if roles.request.problem else None
    if readers is None or readers.points:
        return _layouts_of_places(roles, shape, rectangular=readers is None or readers.rectangular)
    if readers.incidence:
        marks = all(set(table.text(c, slice(200))) <= {"0", "1", ""} for c in shape.numbers[-2:])
        is_matrix = table.width > 3 or (marks and shape.numbers and len(shape.texts) < 2)
        return ["matrix" if is_matrix else "pairs"]
    if readers.rectangular:
        return ["pairs" if len(shape.repeating) > 1 else "matrix"]

    names_an_end = bool(roles.candidates("source") or roles.candidates("target"))
    narrow = table.width <= 3 and shape.corner != ""
    is_list = narrow or len(shape.texts) == 2 or (names_an_end and not shape.square)
    numbered_side = bool(table.header) and len(shape.numbers) == len(table) + 1 and not narrow
    is_matrix = (shape.square or numbered_side) and len(shape.texts) < 2
    return ["edges"] * is_list + ["matrix"] * is_matrix or ["edges", "matrix"]


def _layouts_of_places(roles: Roles, shape: _Shape, rectangular: bool) -> list[str]:
    table = roles.table
    if shape.square and _has_zero_diagonal(table, shape.numbers):
        return ["matrix"]
    if shape.texts[:2] == [0, 1] and table.width <= 3:
        return ["edges"]
    if len(shape.texts) == 2 and shape.repeating:
        first, second = (set(table.text(column)) for column in shape.texts)
        share_names = len(first) > 2 and 2 * len(first & second) >= max(len(first), len(second))
        if len(shape.numbers) <= 1 or share_names:
            return ["edges"]
    classed = any(roles.title(c) and headers.is_identifier(roles.title(c)) for c in shape.repeating)
    measured = classed or any(headers.is_measurement(roles.title(c)) for c in shape.numbers)
    served = _names_customers(shape.corner or "")
    if shape.square and not measured and (table.width > 3 or shape.corner == ""):
        return ["matrix"]
    if not rectangular:
        return ["matrix", "points"] if shape.square else ["points"]
    if (
        (served or shape.corner == "")
        and not measured
        and _have_similar_scales(table, shape.numbers)
    ):
        if not served:
            table.source.warn("it is taken as a matrix of costs; for points, give --format points")
        return ["matrix"]
    return ["points"] if measured and not served and not shape.square else ["matrix", "points"]


def _has_zero_diagonal(table: Table, columns: list[int]) -> bool:
    """Distances have zeros on the diagonal and few elsewhere, which coordinates almost never do."""
    if len(columns) != len(table) or len(columns) < 4:
        return False
    corner = [table.text(column, slice(20)) for column in columns[:20]]
    zeros = np.isin(corner, ("0", "0.0", "0.00"))
    return bool(zeros.diagonal().all() and zeros.sum() < 2 * len(zeros))


def _have_similar_scales(table: Table, columns: list[int]) -> bool:
    if len(table) < 10 or not columns:
        return True
    scales = [np.median(np.abs(table.numbers(c, "a cell", "0"))) for c in columns[:50]]
    return bool(max(scales) <= _SCALE_RATIO * min(scales))


def _only(table: Table, fitting: list[str]) -> str:
    if len(fitting) == 1:
        return fitting[0]
    raise table.error(
        f"cannot tell whether the table is {' or '.join(fitting)}; give "
        f"--format {' or --format '.join(fitting)}, or name its columns with --columns"
    )
