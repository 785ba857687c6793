"""Finds a table's columns by their headers, and checks what they hold."""

import re

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data.labels import Labels
from gpugrasp.formats.tables.sheet import Sheet

# What a column is, by its header in lower case and without units or punctuation.
ROLES = {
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


def header_key(cell: str) -> str:
    return re.sub(r"[(\[].*|[^a-z0-9]", "", cell.lower())


def find(sheet: Sheet, role: str) -> int | None:
    keys = [header_key(cell) for cell in sheet.rows[0]]
    for name in ROLES[role].split():
        if keys.count(name) > 1:
            raise sheet.source.error(f"two columns are named {name}", sheet.lines[0])
        if name in keys:
            return keys.index(name)
    return None


def both(sheet: Sheet, first: str, second: str) -> list[int] | None:
    columns = [column for role in (first, second) if (column := find(sheet, role)) is not None]
    return columns if len(columns) == 2 else None


def labels_of(sheet: Sheet, cells: list[str], lines: list[int]) -> Labels:
    seen: set[str] = set()
    for cell, line in zip(cells, lines, strict=True):
        if not cell or cell in seen:
            raise sheet.source.error(
                f"the label {cell!r} is {'repeated' if cell else 'empty'}", line
            )
        seen.add(cell)
    return tuple(cells)


def finite(sheet: Sheet, index: int, first: int, what: str) -> Host:
    values = sheet.numbers(index, first, what)
    if not np.isfinite(values).all():
        raise sheet.source.error(
            f"{what} must be finite", sheet.lines[first + int(np.argmin(np.isfinite(values)))]
        )
    return values
