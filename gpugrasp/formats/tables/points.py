"""A table with a row for each point: its coordinates, and perhaps a name, demand and costs."""

import re
from functools import partial
from typing import Any

import numpy as np

from gpugrasp import registry
from gpugrasp.data.datasets import Places
from gpugrasp.data.documents import Request
from gpugrasp.formats import builders
from gpugrasp.formats.tables.columns import both, find, finite, header_key, labels_of
from gpugrasp.formats.tables.sheet import Sheet, is_number
from gpugrasp.protocols.readers import Builders

_EXTRAS = ("label", "demand", "opening_costs", "must_open")
_YES = ("1", "yes", "y", "true", "x")
_NO = ("", "0", "no", "n", "false")


def _named_axes(sheet: Sheet) -> list[int] | None:
    """None for x1, x2 and so on, as there may be any number of those."""
    axes = both(sheet, "x", "y")
    if not axes or any(re.fullmatch(r"x\d+", header_key(cell)) for cell in sheet.rows[0]):
        return None
    return axes if (z := find(sheet, "z")) is None else [*axes, z]


def _marked(sheet: Sheet, column: int) -> list[int]:
    marks = [cell.lower() for cell in sheet.column(column, 1)]
    for mark, line in zip(marks, sheet.lines[1:], strict=True):
        if mark not in _YES + _NO:
            raise sheet.source.error(f"{sheet.rows[0][column]} is {mark!r}; write yes or no", line)
    return [at for at, mark in enumerate(marks) if mark in _YES]


def read(sheet: Sheet, request: Request) -> Builders:
    top = sheet.rows[0]
    more = dict[str, Any]()
    first = int(not any(map(is_number, top)) or not all(map(is_number, top[1:])))
    if len(sheet.rows) == first:
        raise sheet.source.error("the table has no points", sheet.lines[0])
    roles = {role: find(sheet, role) if first else None for role in _EXTRAS}
    spherical = both(sheet, "latitude", "longitude") if first else None
    axes = spherical or (_named_axes(sheet) if first else None)

    spare = [k for k in range(sheet.width) if k not in (*roles.values(), *(axes or ()))]
    texts = [k for k in spare if not any(map(is_number, sheet.column(k, first))) or not top[k]]
    label = roles["label"]
    if texts and (label is None or header_key(top[label]) == "id"):
        label = texts[0]
    if label is None and axes and spare[:1] == [0]:
        label = 0
    if unused := [top[k] for k in spare if axes and k != label and k not in texts]:
        sheet.source.warn(
            f"the column {unused[0]!r} is not used; to weight the points, name it demand"
        )
    if not (axes := axes or [k for k in spare if k not in texts]):
        raise sheet.source.error("the table has no coordinates", sheet.lines[0])

    points = np.stack(
        [finite(sheet, k, first, top[k] if first else "a coordinate") for k in axes], 1
    )
    if spherical:
        more["metric"] = "great-circle"
        if (wrong := (np.abs(points) > (90, 360)).any(axis=1)).any():
            at = int(np.argmax(wrong))
            raise sheet.source.error(
                f"{points[at].tolist()} is no latitude and longitude", sheet.lines[first + at]
            )
    for role in ("demand", "opening_costs"):
        if (column := roles[role]) is not None and role in registry.readers(
            str(request.problem)
        ).extras:
            more[role] = finite(sheet, column, first, top[column])
    if (column := roles["must_open"]) is not None:
        more["must_open"] = _marked(sheet, column)
    labels = None
    if label is not None:
        labels = labels_of(sheet, sheet.column(label, first), sheet.lines[first:])
    return [
        partial(
            builders.build, request, Places(points, labels, more, more.pop("metric", "euclidean"))
        )
    ]
