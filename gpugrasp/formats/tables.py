"""Tables with labels: edge lists, matrices and points."""

import re
from functools import partial
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.errors import InputError
from gpugrasp.formats import builders
from gpugrasp.formats.base import DIVERSITY, Builders, Document, Format, Request
from gpugrasp.formats.sheet import Sheet, is_number
from gpugrasp.formats.tokens import Tokens
from gpugrasp.problems.kinds import Labels

LAYOUTS = {
    "edges": builders.OF_GRAPHS,
    "matrix": builders.OF_MATRICES,
    "points": builders.OF_POINTS,
}

# What a column is, by its header in lower case and without units or punctuation.
_ROLES = {
    "source": "source from u i src start tail node1 vertex1 nodea origin row",
    "target": "target to v j dst end head node2 vertex2 nodeb destination dest col column",
    "weight": "weight w value q cost length distance dist coefficient bias",
    "label": "name label id town city site place location node item customer facility point",
    "x": "x x1 easting east xcoord xcoordinate",
    "y": "y x2 northing north ycoord ycoordinate",
    "z": "z x3",
    "latitude": "latitude lat",
    "longitude": "longitude lon lng long",
    "demand": "demand population pop weight w",
    "opening_costs": "openingcost openingcosts fixedcost fixedcosts opencost setupcost",
    "must_open": "mustopen forced required",
}
_YES, _NO = ("1", "yes", "y", "true", "x"), ("", "0", "no", "n", "false")
_HEAD_BYTES = 1 << 16  # of a long edge list, which is enough to tell its layout


def _key(cell: str) -> str:
    return re.sub(r"[(\[].*|[^a-z0-9]", "", cell.lower())


def _find(sheet: Sheet, role: str) -> int | None:
    keys = [_key(cell) for cell in sheet.rows[0]]
    for name in _ROLES[role].split():
        if keys.count(name) > 1:
            raise sheet.source.error(f"two columns are named {name}", sheet.lines[0])
        if name in keys:
            return keys.index(name)
    return None


def _both(sheet: Sheet, first: str, second: str) -> list[int] | None:
    columns = [column for role in (first, second) if (column := _find(sheet, role)) is not None]
    return columns if len(columns) == 2 else None


def _layout(sheet: Sheet, request: Request) -> str:
    if request.format in LAYOUTS:
        return request.format
    top, count, width = sheet.rows[0], len(sheet.rows), sheet.width
    if count > 1 and set(top[1:]) == set(sheet.column(0, 1)) and not all(map(is_number, top)):
        return "matrix"
    if _both(sheet, "latitude", "longitude") or _both(sheet, "x", "y"):
        return "points"
    if _both(sheet, "source", "target"):
        return "edges"
    numeric = [all(is_number(c) or not c for c in sheet.column(k, 1)[:100]) for k in range(width)]
    headed = not all(is_number(cell) for cell in top)
    located = request.problem in builders.OF_POINTS or request.problem is None
    could = {
        "edges": width in (2, 3) and bool(top[0]) and (not located or not any(numeric[:2])),
        "matrix": all(numeric[1:])
        and (
            count - headed == width - (not numeric[0] or not top[0])
            or (request.problem in ("pmedian", "facility", "setcover", None))
        ),
        "points": located
        and sum(numeric) > 0
        and bool(top[0])
        and not (width > 3 and count - headed == width),
    }
    choices = [
        name for name, fits in could.items() if fits and request.problem in (None, *LAYOUTS[name])
    ]
    if len(choices) != 1:
        raise sheet.source.error(
            f"cannot tell whether the table is {' or '.join(choices or LAYOUTS)}; give --format, "
            "or name its columns (source, target, weight; or name, x, y; or name, lat, lon)",
            sheet.lines[0],
        )
    return choices[0]


def _labels(sheet: Sheet, cells: list[str], lines: list[int]) -> Labels:
    seen: set[str] = set()
    for cell, line in zip(cells, lines, strict=True):
        if not cell or cell in seen:
            raise sheet.source.error(
                f"the label {cell!r} is {'repeated' if cell else 'empty'}", line
            )
        seen.add(cell)
    return tuple(cells)


def _finite(sheet: Sheet, index: int, first: int, what: str) -> Host:
    values = sheet.numbers(index, first, what)
    if not np.isfinite(values).all():
        raise sheet.source.error(
            f"{what} must be finite", sheet.lines[first + int(np.argmin(np.isfinite(values)))]
        )
    return values


def _edge_columns(sheet: Sheet) -> tuple[list[int], int]:
    """Of the two ends and of any weight, and the first row of data."""
    if ends := _both(sheet, "source", "target"):
        weight, others = (
            _find(sheet, "weight"),
            [k for k in range(sheet.width) if k not in ends and sheet.rows[0][k]],
        )
        if weight is None and len(others) > 1:
            raise sheet.source.error(
                "cannot tell which column is the weight; name it weight", sheet.lines[0]
            )
        return ends + (others if weight is None else [weight]), 1
    if sheet.width not in (2, 3):
        raise sheet.source.error(
            "an edge list has two or three columns, or names source and target", sheet.lines[0]
        )
    top = sheet.rows[0]
    if sheet.width == 3:
        return [0, 1, 2], int(
            bool(top[2]) and not re.search(r"^[-+.]?\d|^nan$|^inf", top[2], re.IGNORECASE)
        )
    later = {cell for row in sheet.rows[1:] for cell in row}
    if later and all(map(is_number, later)) and not any(map(is_number, top)):
        return [0, 1], 1
    if later and not later & set(top) and not all(map(is_number, top)):
        sheet.source.warn(
            f"line {sheet.lines[0]} is read as an edge; a header must say source and target"
        )
    return [0, 1], 0


def _numbered(ends: Ints) -> tuple[Ints, Labels]:
    """Labels that are all plain numbers keep their numeric order."""
    if ends.max() > 4 * ends.size:
        names, index = np.unique(ends, return_inverse=True)
        return index.reshape(ends.shape), tuple(map(str, names.tolist()))
    present = np.bincount(ends.ravel()) > 0
    return (np.cumsum(present) - 1)[ends], tuple(map(str, np.flatnonzero(present).tolist()))


def _edges(sheet: Sheet, request: Request) -> Builders:
    columns, first = _edge_columns(sheet)
    cells = [row[k] for row in sheet.rows[first:] for k in columns[:2]]
    if not cells or "" in cells:
        line = sheet.lines[first + cells.index("") // 2] if cells else sheet.lines[0]
        raise sheet.source.error("an edge needs a label at each end", line)
    labels: Labels = tuple(dict.fromkeys(cells))
    if all(re.fullmatch(r"0|[1-9][0-9]{0,14}", label) for label in dict.fromkeys(cells)):
        ends, labels = _numbered(np.array(cells, np.int64))
    else:
        index = {label: at for at, label in enumerate(labels)}
        ends = np.array([index[cell] for cell in cells])
    weights = (
        _finite(sheet, columns[2], first, "the weight")
        if columns[2:]
        else np.ones(len(cells) // 2, int)
    )
    return [
        partial(builders.from_edges, request, len(labels), ends[::2], ends[1::2], weights, labels)
    ]


def _plain_edges(document: Document, head: Sheet, request: Request) -> Builders | None:
    """A long list of numbers needs no cells, and goes through the tokenizer instead."""
    columns, first = _edge_columns(head)
    if columns != list(range(head.width)) or len(head.rows) <= first:
        return None
    skipped, mark = head.lines[first] - 1, head.delimiter.encode()
    body = b"\n" * skipped + document.text.split(b"\n", skipped)[-1].replace(mark, b" ")
    if body.translate(None, b"0123456789 \n.-"):
        return None
    codes = np.frombuffer(b"\n" + body, np.uint8)
    if ((codes[:-2] <= 32) & (codes[1:-1] == 48) & (codes[2:] >= 48)).any():  # 007 is not 7
        return None
    if b"." in body and re.search(rb"(?m)^ *(?:\d+ +)?[-\d]*\.", body):
        return None
    tokens = Tokens(document, body, titled=False)
    tokens.rows(0, len(tokens.widths), head.width, "edges")
    table = tokens.values.reshape(-1, head.width)
    if table[:, :2].min() < 0 or table[:, :2].max() >= 1e15:
        return None
    ends, labels = _numbered(table[:, :2].astype(np.int64))
    weights = table[:, 2] if head.width == 3 else np.ones(len(table), int)
    return [
        partial(builders.from_edges, request, len(labels), ends[:, 0], ends[:, 1], weights, labels)
    ]


def _matrix(sheet: Sheet, request: Request) -> Builders:
    top, side = sheet.rows[0], sheet.column(0, 1)
    headed = any(cell and not is_number(cell) for cell in top[1:]) or (
        not is_number(top[0])
        and all(top[1:])
        and (not top[0] or set(top[1:]) == set(side) or all(map(is_number, side)))
    )
    sided = (headed and (not top[0] or set(top[1:]) == set(side))) or any(
        c and not is_number(c) for c in side
    )
    first, left, more = int(headed), int(sided), dict[str, Any]()
    if len(sheet.rows) == first or sheet.width == left:
        raise sheet.source.error("the matrix has no entries", sheet.lines[0])
    # A triangle may leave the rest blank, but a missing cost is not a free one.
    blank = None if request.problem in ("pmedian", "facility") else "0"
    names = top if headed else [f"column {k + 1}" for k in range(sheet.width)]
    columns = [k for k in range(left, sheet.width) if not (headed and _key(top[k]) == "demand")]
    if not columns:
        raise sheet.source.error("the matrix has no entries", sheet.lines[0])
    matrix = np.stack(
        [sheet.numbers(k, first, f"the entry under {names[k]}", blank) for k in columns], 1
    )
    rows = np.ones(len(matrix), bool)
    for at, label in enumerate(sheet.column(0, first) if sided else ()):
        if _key(label) in ("cost", "costs", *_ROLES["opening_costs"].split()):
            more["costs" if request.problem == "setcover" else "opening_costs"], rows[at] = (
                matrix[at],
                False,
            )
    for k in set(range(left, sheet.width)) - set(columns):
        more["demand"] = sheet.numbers(k, first, "the demand", "0")[rows]
    row_labels = (
        np.array(_labels(sheet, sheet.column(0, first), sheet.lines[first:]), object)[rows]
        if sided
        else None
    )
    labels = (
        _labels(sheet, [top[k] for k in columns], sheet.lines[:1] * len(columns))
        if headed
        else None
    )
    named: Labels | None = None if row_labels is None else tuple(row_labels)
    if request.problem != "setcover" and matrix[rows].shape[0] == matrix.shape[1]:
        named, labels = named or labels, labels or named
    return [partial(builders.from_matrix, request, matrix[rows], named, labels, **more)]


def _points(sheet: Sheet, request: Request) -> Builders:
    top, more = sheet.rows[0], dict[str, Any]()
    first = int(not any(map(is_number, top)) or not all(map(is_number, top[1:])))
    if len(sheet.rows) == first:
        raise sheet.source.error("the table has no points", sheet.lines[0])
    roles = {
        r: _find(sheet, r) if first else None
        for r in ("label", "demand", "opening_costs", "must_open")
    }
    axes = _both(sheet, "latitude", "longitude") if first else None
    if axes:
        more["metric"] = "great-circle"
    elif (
        first
        and (axes := _both(sheet, "x", "y"))
        and not any(re.fullmatch(r"x\d+", _key(c)) for c in top)
    ):
        axes += [z] if (z := _find(sheet, "z")) is not None else []
    else:
        axes = None
    spare = [k for k in range(sheet.width) if k not in (*roles.values(), *(axes or ()))]
    texts = [k for k in spare if not any(map(is_number, sheet.column(k, first))) or not top[k]]
    label = (
        texts[0]
        if texts and (roles["label"] is None or _key(top[roles["label"]]) == "id")
        else roles["label"]
    )
    if label is None and axes and spare[:1] == [0]:
        label = 0
    if unused := [top[k] for k in spare if axes and k != label and k not in texts]:
        sheet.source.warn(
            f"the column {unused[0]!r} is not used; to weight the points, name it demand"
        )
    if not (axes := axes or [k for k in spare if k not in texts]):
        raise sheet.source.error("the table has no coordinates", sheet.lines[0])

    points = np.stack(
        [_finite(sheet, k, first, top[k] if first else "a coordinate") for k in axes], 1
    )
    if "metric" in more and (wrong := (np.abs(points) > (90, 360)).any(axis=1)).any():
        at = int(np.argmax(wrong))
        raise sheet.source.error(
            f"{points[at].tolist()} is no latitude and longitude", sheet.lines[first + at]
        )
    for role in ("demand", "opening_costs"):
        if (column := roles[role]) is not None and request.problem not in DIVERSITY:
            more[role] = _finite(sheet, column, first, top[column])
    if (column := roles["must_open"]) is not None:
        marks = [cell.lower() for cell in sheet.column(column, first)]
        for mark, line in zip(marks, sheet.lines[first:], strict=True):
            if mark not in _YES + _NO:
                raise sheet.source.error(f"{top[column]} is {mark!r}; write yes or no", line)
        more["must_open"] = [at for at, mark in enumerate(marks) if mark in _YES]
    labels = (
        None if label is None else _labels(sheet, sheet.column(label, first), sheet.lines[first:])
    )
    return [partial(builders.from_points, request, points, labels, **more)]


def head_of(document: Document) -> Sheet:
    text = document.text
    end = text.find(b"\n", _HEAD_BYTES) + 1 or len(text)
    return Sheet.of(document, text[:end])


def settled_problems(document: Document, request: Request) -> tuple[str, ...]:
    """Those that the layout and the names of the columns allow."""
    sheet = head_of(document)
    try:
        layout = _layout(sheet, request)
    except InputError:
        return builders.OF_MATRICES
    if layout == "points" and _find(sheet, "opening_costs") is not None:
        return ("pmedian", "facility") if request.size else ("facility",)
    return (
        ("pmedian",)
        if layout == "points" and _find(sheet, "demand") is not None
        else LAYOUTS[layout]
    )


def _table(document: Document, request: Request) -> Builders:
    sheet = head_of(document)
    if len(document.text) > _HEAD_BYTES:
        listed = len(sheet.rows) > 100 and sheet.width <= 3 and _layout(sheet, request) == "edges"
        if (
            listed
            and request.problem in LAYOUTS["edges"]
            and (quick := _plain_edges(document, sheet, request))
        ):
            return quick
        sheet = Sheet.of(document, document.text)
    sheet.refuse_totals()
    layout = _layout(sheet, request)
    if request.problem not in LAYOUTS[layout]:
        raise document.error(
            f"a table of {layout} makes no {request.problem} problem", sheet.lines[0]
        )
    return {"edges": _edges, "matrix": _matrix, "points": _points}[layout](sheet, request)


TABLE = Format("csv", builders.OF_MATRICES, _table)
FORMATS = (TABLE, *(Format(name, problems, _table) for name, problems in LAYOUTS.items()))
