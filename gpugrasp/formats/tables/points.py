"""Reads a table with a row for each point: its coordinates, and any name, demand and costs."""

import functools
import itertools
import re
from typing import Any

import numpy as np

from gpugrasp.data import headers
from gpugrasp.data.datasets import EXTRAS, Places
from gpugrasp.data.distances import first_off_globe, latitude_first
from gpugrasp.formats.tables import names
from gpugrasp.formats.tables.roles import Roles

_AXES = ("lat", "lon", "x", "y", "z")
# This matches a cell that holds two decimals.
_PAIR = re.compile(r"\D{0,12}-?\d+\.\d+\D{1,12}\d+\.\d+\D{0,4}")


def named_axes(roles: Roles) -> list[dict[str, int]]:
    """Returns each set of columns that could be the coordinates."""
    if given := {role: roles.given[role][0] for role in _AXES if roles.given.get(role)}:
        sphere = bool(given.keys() & {"lat", "lon"})
        if sphere and given.keys() & {"x", "y", "z"}:
            raise roles.table.error("give either lat and lon, or x, y and z")
        for role in ("lat", "lon") if sphere else ("x", "y"):
            if role not in given and len(found := roles.candidates(role)) == 1:
                given[role] = found[0]
        if sphere and len(given) < 2:
            raise roles.table.error("give both lat and lon")
        return [{role: given[role] for role in _AXES if role in given}]
    free = set(roles.free)
    titles = [
        roles.title(c) if c in free and roles.table.numeric[c] else ""
        for c in range(roles.table.width)
    ]

    return [
        {r: c for r, c in axes.items() if r not in roles.given}
        for axes in headers.named_axes(titles)
    ]


def _name_column(roles: Roles, axes: list[int]) -> int | None:
    """Finds text that tells the places apart, or else a column called a name or an identifier."""
    table = roles.table
    if "name" in roles.given:
        return roles.find("name")

    @functools.cache
    def places() -> int:
        return len(set(zip(*map(table.text, axes), strict=True))) if axes else len(table)

    def is_distinct(column: int) -> bool:
        """A place may have several rows, as a station has one for each of its lines."""
        count = len(set(table.text(column)))
        return count == len(table) or (says_name(column) and count >= places())

    def says_name(column: int) -> bool:
        return headers.words(roles.title(column))[-1:] == ["name"]

    called = sorted(roles.candidates("name"), key=lambda c: headers.key(roles.title(c)) != "name")
    texts = [
        c
        for c in roles.free
        if not table.numeric[c] and headers.key(roles.title(c)) not in headers.GEOMETRIES
    ]
    identifiers = [c for c in roles.free if table.header and headers.is_identifier(roles.title(c))]
    # A column called label often holds classes, which do not identify the places.
    named = (c for c in called if is_distinct(c) or headers.key(roles.title(c)) != "label")
    column = next(itertools.chain(named, filter(is_distinct, texts + identifiers)), None)
    return None if column is None else roles.take("name", column)


def _measurements(roles: Roles) -> list[int]:
    """Returns the numeric columns that measure something, for a table with no named axes."""
    table = roles.table
    for column in roles.free:
        if not table.numeric[column] and headers.axis_of(roles.title(column)):
            table.finite(column, roles.title(column))  # This names the first cell that is wrong.
        pairs = not table.numeric[column] and all(
            map(_PAIR.fullmatch, table.text(column, slice(9)))
        )
        if pairs or headers.key(roles.title(column)) in headers.GEOMETRIES:
            raise table.error(
                f"the places are in {table.name(column)!r}; add columns lat and lon, or x and y"
            )
    columns = [
        c
        for c in roles.free
        if table.numeric[c] and not (table.header and headers.is_identifier(roles.title(c)))
    ]
    if (
        len(columns) > 1
        and "name" not in {*roles.given, *roles.taken}
        and columns[0] == 0
        and table.counts_rows(0)
    ):
        raise roles.choice(
            "the first column could number the points, or be a coordinate",
            [{"name": 0}, {"name": None}],
        )
    return columns


def _warn_of_guess(roles: Roles, columns: list[int]) -> None:
    """Warns where named axes were to be expected: for a tour, or beside a lone latitude.

    Other problems take samples with any number of features, so their columns need no warning.
    """
    titles = [roles.title(column) for column in columns]
    named = any(title and not re.search(r"\d$", title) for title in titles)
    lone_axis = any(headers.axis_of(title) in ("lat", "lon") for title in titles)
    if lone_axis or (named and roles.request.problem == "tsp"):
        roles.table.source.warn(
            f"no two columns are called lat and lon, or x and y, so {', '.join(titles[:8])} are "
            "taken as the coordinates; to be clear, give --columns coordinates=a+b"
        )


def read(roles: Roles) -> Places:
    table, readers = roles.table, roles.readers
    chosen = roles.given.get("coordinates")
    readings = [] if chosen else named_axes(roles)
    if len(readings) > 1:
        raise roles.choice("it has several sets of coordinates", readings)
    axes = readings[0] if readings else {}
    for role, axis in axes.items():
        roles.take(role, axis)

    extras: dict[str, Any] = {}
    set_aside = []
    for role in ("demand", "opening_cost", "must_open"):
        found = roles.candidates(role)
        plain = [c for c in found if headers.key(roles.title(c)) != "demand"]
        if role == "demand" and not axes and not chosen and role not in roles.given and plain:
            if "demand" in readers.extras:
                raise roles.choice(
                    f"{table.name(plain[0])!r} could be a demand, or one more coordinate",
                    [{"demand": plain[0]}, {"demand": None}],
                )
        elif EXTRAS[role] not in readers.extras:
            set_aside += found
        elif (column := roles.find(role)) is not None:
            extras[EXTRAS[role]] = table.extra(column, role)
    name = _name_column(roles, list(axes.values()))
    columns = (
        list(axes.values()) or chosen or [c for c in _measurements(roles) if c not in set_aside]
    )
    if not columns:
        raise table.error("the table has no coordinates")
    if not axes:
        roles.taken["coordinates"] = columns
        if not chosen:
            _warn_of_guess(roles, columns)

    points = np.stack([table.finite(c, roles.title(c) or "a coordinate") for c in columns], 1)
    on_globe = "lat" in axes or (roles.request.metric == "great-circle" and len(columns) == 2)
    called = list(axes) or [headers.axis_of(roles.title(column)) or "" for column in columns]
    if on_globe and called == ["x", "y"]:
        points = latitude_first(points, table.source.path)
    elif on_globe and called == ["lon", "lat"]:
        points = points[:, ::-1]
    if on_globe and (row := first_off_globe(points)) is not None:
        raise table.error(f"{points[row].tolist()} is no latitude and longitude", row)
    roles.report(
        "points", "demand" if "demand" in readers.extras and "demand" not in extras else None
    )
    labels = None if name is None else names.distinct(table.labels(name))
    return Places(points, labels, extras, "great-circle" if "lat" in axes else "euclidean")
