"""A table that is a matrix, with or without labels along its top and side."""

import itertools
from functools import partial
from typing import Any

import numpy as np

from gpugrasp.data.datasets import Grid
from gpugrasp.data.documents import Request
from gpugrasp.data.labels import Labels
from gpugrasp.formats import builders
from gpugrasp.formats.tables.columns import ROLES, header_key, labels_of
from gpugrasp.formats.tables.sheet import Sheet, is_number
from gpugrasp.protocols.readers import Builders

_COST_ROWS = ("cost", "costs", *ROLES["opening_costs"].split())


def _margins(sheet: Sheet) -> tuple[bool, bool]:
    """Whether the first row holds labels, and whether the first column does."""
    top = sheet.rows[0]
    side = sheet.column(0, 1)
    cornered = not top[0] or set(top[1:]) == set(side)
    headed = any(cell and not is_number(cell) for cell in top[1:]) or (
        not is_number(top[0]) and all(top[1:]) and (cornered or all(map(is_number, side)))
    )
    return headed, (headed and cornered) or any(cell and not is_number(cell) for cell in side)


def read(sheet: Sheet, request: Request) -> Builders:
    """A column named demand and a row named cost are taken out of the matrix."""
    headed, sided = _margins(sheet)
    first = int(headed)
    more = dict[str, Any]()
    names = sheet.rows[0] if headed else [f"column {k + 1}" for k in range(sheet.width)]
    demands = [k for k in range(sided, sheet.width) if header_key(names[k]) == "demand"]
    columns = [k for k in range(sided, sheet.width) if k not in demands]
    if len(sheet.rows) == first or not columns:
        raise sheet.source.error("the matrix has no entries", sheet.lines[0])
    # A triangle may leave the rest blank, but a missing cost is not a free one.
    blank = None if request.problem in ("pmedian", "facility") else "0"
    matrix = np.stack(
        [sheet.numbers(k, first, f"the entry under {names[k]}", blank) for k in columns], 1
    )

    side = labels_of(sheet, sheet.column(0, first), sheet.lines[first:]) if sided else ()
    kept = np.ones(len(matrix), bool)
    for at, label in enumerate(side):
        if header_key(str(label)) in _COST_ROWS:
            more["costs" if request.problem == "setcover" else "opening_costs"] = matrix[at]
            kept[at] = False
    for k in demands:
        more["demand"] = sheet.numbers(k, first, "the demand", "0")[kept]

    rows: Labels | None = tuple(itertools.compress(side, kept)) if sided else None
    labels = None
    if headed:
        labels = labels_of(sheet, [names[k] for k in columns], sheet.lines[:1] * len(columns))
    if request.problem != "setcover" and kept.sum() == len(columns):
        rows, labels = rows or labels, labels or rows
    return [partial(builders.build, request, Grid(matrix[kept], rows, labels, more))]
