"""Turns a column of points, as GIS tools write it, into two columns of coordinates."""

import re
import struct
from dataclasses import replace

import numpy as np

from gpugrasp.data import headers
from gpugrasp.formats.tables.cells import COORDINATE, POINT
from gpugrasp.formats.tables.table import Table

_PAIR = re.compile(rf"[(\[]?{COORDINATE}[,; ] *{COORDINATE}[)\]]?")
_PAIR_TITLES = {
    **dict.fromkeys(("latlon", "latlng", "latlong", "latitudelongitude"), ("lat", "lon")),
    **dict.fromkeys(("lonlat", "lnglat", "longlat", "longitudelatitude"), ("lon", "lat")),
    "xy": ("x", "y"),
}


def text_of(shape: bytes | None) -> str:
    """Converts a point from well-known binary to well-known text. Other shapes give "SHAPE"."""
    if not shape or len(shape) < 21:
        return ""
    kind, x, y = struct.unpack_from("<Idd" if shape[0] else ">Idd", shape, 1)
    return f"POINT ({x!r} {y!r})" if kind in (1, 1001) else "SHAPE"


def with_coordinates(table: Table) -> Table:
    """Columns called lat and lon, or x and y, take precedence, except in a map layer."""
    if (
        not table.header
        or table.known
        or (table.geographic is None and headers.named_axes(table.header))
    ):
        return table
    firsts = table.row(0)
    if shapes := [column for column, first in enumerate(firsts) if POINT.fullmatch(first)]:
        shapes.sort(key=lambda column: headers.key(table.name(column)) not in headers.GEOMETRIES)
        used = table.name(shapes[0])
        if len(shapes) > 1:
            others = ", ".join(repr(table.name(column)) for column in shapes[1:])
            table.source.warn(
                f"the places are those in {used!r}; the points in {others} are not used"
            )
        if (point := POINT.fullmatch(firsts[shapes[0]])) and point[3]:
            table.source.warn(f"the third coordinate of the points in {used!r} is not used")
        return _split(table, shapes[0], POINT, None)
    for column, title in enumerate(table.header):
        if headers.key(title) in _PAIR_TITLES and _PAIR.fullmatch(firsts[column]):
            return _split(table, column, _PAIR, _PAIR_TITLES[headers.key(title)])
    return table


def _split(
    table: Table, column: int, pattern: re.Pattern[str], roles: tuple[str, str] | None
) -> Table:
    points = np.empty((len(table), 2))
    for row, cell in enumerate(table.text(column)):
        if not (found := pattern.fullmatch(cell)):
            raise table.error(f"{table.name(column)} is {cell[:40]!r}, which is no point", row)
        points[row] = float(found[1]), float(found[2])
    if roles is None:
        geographic = table.geographic
        if geographic is None and (geographic := bool((np.abs(points) <= (180, 90)).all())):
            table.source.warn(
                f"the points in {table.name(column)!r} are taken as longitudes and latitudes; "
                "for a plane, give --metric euclidean"
            )
        roles = ("lon", "lat") if geographic else ("x", "y")
    assert table.header is not None
    # The text makes way for the first axis, so that the other columns keep their numbers.
    header = [*table.header, f"geometry.{roles[1]}"]
    columns = [*table.columns, points[:, 1]]
    header[column], columns[column] = f"geometry.{roles[0]}", points[:, 0]

    return replace(
        table, header=header, columns=columns, known={roles[0]: column, roles[1]: table.width}
    )
