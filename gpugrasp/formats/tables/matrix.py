"""Reads a table that is a matrix, with labels on any of its sides or none.

A margin is a row or a column beside the matrix that holds demands, capacities or opening costs.
"""

import re
from collections.abc import Set
from dataclasses import replace

import numpy as np

from gpugrasp.data import headers
from gpugrasp.data.datasets import EXTRAS, Grid
from gpugrasp.data.documents import Request
from gpugrasp.formats.tables import cells, entries, names
from gpugrasp.formats.tables.roles import Roles
from gpugrasp.formats.tables.table import Table
from gpugrasp.problems import registry

_SERVED = ("customer", "element")
_SERVING = ("site", "set")
_NON_ENTRY_NAMES = (
    "id index total sum objectid fid rowid year date zip code lat lon latitude longitude"
)
_MARGIN_NAMES = {
    "demand": {"demand", "population"},
    "opening_cost": headers.NAMES["opening_cost"],
    "must_open": {"mustopen"},
    "capacity": headers.NAMES["capacity"] - {"cap", "limit"},
    "cost": {"cost", "costs"},
}


def with_numbered_header(table: Table) -> Table:
    """pandas writes 0, 1, 2 and so on above columns that have no names."""
    if table.header or len(table) < 2:
        return table
    top = table.row(0)[not table.numeric[0] :]
    if len(top) < 3 or not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in top):
        return table
    if (np.diff(np.array(top, int)) != 1).any() or len(table) == len(top):
        return table
    leaves_a_square = len(table) == len(top) + 1 and int(top[0]) <= 1
    if not leaves_a_square:
        if len(top) == 3:  # Three costs count upwards too often by chance.
            return table
        table.source.warn("the first row counts upwards, so it is taken as the labels")
    return table.with_first_row_as_header()


def counts_along_both_sides(table: Table) -> bool:
    if table.header or not 4 <= table.width == len(table):
        return False
    return table.row(0) == table.text(0) == [str(number) for number in range(table.width)]


def with_numbered_sides(table: Table, request: Request) -> tuple[Table, Request]:
    """A corner of 0 and the numbers from 1 along both sides could be labels, or distances."""
    given = request.columns or {}
    labelled = bool(given.get("name"))
    if "name" not in given:
        # If the first row were a place, a detour through it would be no shorter than the direct
        # way.
        values = np.stack([table.numbers(c, "a cell", "0") for c in range(table.width)], axis=1)
        are_distances = registry.readers(str(request.problem)).points is not None
        labelled = are_distances and bool((values > values[0] + values[:, :1]).any())
        taken, flag = ("labels", "name=") if labelled else ("entries", "name=1")
        table.source.warn(
            f"the first row and column count from 0, and are taken as {taken}; if they are not, "
            f"give --columns {flag}"
        )
    if not labelled:
        return table, request
    # The role is dropped, or "1" would be looked up among the new column labels.
    others = {role: name for role, name in given.items() if role != "name"}
    table = replace(table.with_first_row_as_header(), header=["", *table.row(0)[1:]])
    return table, replace(request, columns=others)


def margin_role(name: str, sized: bool = False) -> str | None:
    """Returns the role of a row or a column with this name, if it is a margin."""
    key = headers.key(name)
    if sized and key in headers.SIZES:
        return "demand"
    return next((role for role, keys in _MARGIN_NAMES.items() if key in keys), None)


def _names_a_side(title: str) -> bool:
    return any(headers.suggests(title, role) for role in ("name", "source", *_SERVED, *_SERVING))


def side_column(roles: Roles, rectangular: bool) -> int | None:
    """Returns the column of labels, if there is one."""
    table = roles.table
    for role in ("name", *_SERVED, *_SERVING):
        if role in roles.given:
            return next(iter(roles.given[role]), None)
    free = roles.free
    if texts := [
        c
        for c in free
        if not table.numeric[c]
        and not all(map(cells.is_missing, table.text(c, slice(200))))
        and not margin_role(roles.title(c))
    ]:
        named = [c for c in texts if set(table.text(c)) & set(table.header or ())]
        called = [c for c in texts if _names_a_side(roles.title(c))]
        return (named or called or texts)[0]
    if not table.header or not free:
        return None
    first = free[0]
    corner = roles.title(first)
    others = [roles.title(c) for c in free[1:] if not margin_role(roles.title(c), True)]
    numbered = others and not cells.is_number(corner) and all(map(cells.is_number, others))
    if not corner or numbered or headers.is_identifier(corner) or _names_a_side(corner):
        return first
    if not rectangular:
        return first if len(free) == len(table) + 1 else None
    if table.counts_rows(first) and len(free) != len(table):
        raise roles.choice(
            f"the column {corner!r} could hold labels or numbers", [{"name": first}, {"name": None}]
        )
    return None


def _is_transposed(roles: Roles, side: int | None, in_columns: Set[str], in_rows: Set[str]) -> bool:
    """Returns whether the table's rows are the sites, sets or agents. Usually its columns are."""
    if given := roles.given.keys() & {*_SERVED, *_SERVING}:
        return given <= set(_SERVING)
    votes = {role != "demand" for role in in_columns} | {role == "demand" for role in in_rows}
    if not votes and side is not None:
        corner = re.split(r"[\\/]", roles.title(side))[0]
        votes = {r in _SERVING for r in (*_SERVED, *_SERVING) if headers.suggests(corner, r)}
    if len(votes) > 1:
        raise roles.choice(
            "the margins disagree on what the rows are", [{"customer": side}, {"site": side}]
        )
    return votes == {True}


def _margins(roles: Roles, side_names: list[str], sized: bool) -> tuple[dict[str, int], ...]:
    """Returns the columns that are margins, and the rows that are, each by their roles."""
    in_columns = {role: found[0] for role, found in roles.given.items() if found and role in EXTRAS}
    for column in roles.free:
        role = margin_role(roles.title(column), sized)
        if role and role not in roles.given and in_columns.setdefault(role, column) != column:
            raise roles.choice(
                f"several columns could be the {role}", [{role: in_columns[role]}, {role: column}]
            )
    in_rows: dict[str, int] = {}
    for row, name in enumerate(side_names):
        if (role := margin_role(name, sized)) and in_rows.setdefault(role, row) != row:
            raise roles.table.error(f"two rows could be the {role}", row)
    return in_columns, in_rows


def _matching_order(down: list[str], across: list[str], count: int) -> list[int]:
    """Returns the order of the columns in which each place meets itself on the diagonal."""
    place = {name: at for at, name in enumerate(across)}
    if len(place) == count == len(down) and place.keys() == set(down):
        return [place[name] for name in down]
    return list(range(count))


def _extra_of(role: str, roles: Roles) -> str | None:
    """Returns the problem's name for a margin. The cost of a site or a set has two names."""
    same = ("costs", "opening_costs") if role in ("cost", "opening_cost") else (EXTRAS[role],)
    return next((name for name in same if name in roles.readers.extras), None)


def read(roles: Roles) -> Grid:
    table, readers = roles.table, roles.readers
    sized = "capacities" in readers.extras
    side = side_column(roles, readers.rectangular)
    side_names = [] if side is None else table.labels(roles.take("name", side))
    in_columns, in_rows = _margins(roles, side_names, sized) if readers.rectangular else ({}, {})

    columns = [column for column in roles.free if column not in in_columns.values()]
    if any(table.numeric[column] for column in columns):  # The other columns hold comments.
        columns = [
            c for c in columns if table.numeric[c] or all(map(cells.is_missing, table.text(c)))
        ]
    rows = [row for row in range(len(table)) if row not in in_rows.values()]
    if not rows or not columns:
        raise table.error("the matrix has no entries")
    _refuse_non_entries(roles, columns, side_names)

    down = [side_names[row] for row in rows if side_names]
    across = table.respelled([table.header[c] for c in columns]) if table.header else []
    order = _matching_order(down, across, len(columns))
    values = entries.read(table, rows, [columns[at] for at in order], readers)[:, np.argsort(order)]
    margins = {role: values[row] for role, row in in_rows.items()}
    if in_rows:
        values = values[rows]
        table = table.only(rows)
    margins |= {role: table.extra(column, role) for role, column in in_columns.items()}
    extras = {}
    for role, margin in margins.items():
        if extra := _extra_of(role, roles):
            extras[extra] = margin == 1 if role == "must_open" else margin
            roles.taken |= {role: [in_columns[role]]} if role in in_columns else {}
        else:
            table.source.warn(
                f"the {role} in its margin has no meaning for {roles.request.problem}"
            )

    if down != across and set(down) == set(across) and len(set(down)) < len(down):
        raise table.error("names repeat, and the rows and columns list them in different orders")
    labels = [names.distinct(each) if each else None for each in (down, across)]
    layout = "a matrix"
    if readers.rectangular:
        transposed = _is_transposed(roles, side, in_columns.keys(), in_rows.keys())
        if transposed:
            values = values.T
            labels.reverse()
        serving = "set" if readers.incidence else "agent" if sized else "site"
        layout += f" with a {'row' if transposed else 'column'} for each {serving}"
    if not readers.incidence and not sized and values.shape[0] == values.shape[1]:
        labels = [labels[0] or labels[1], labels[1] or labels[0]]
    roles.taken["entries"] = columns
    roles.report(layout)
    return Grid(values, labels[0], labels[1], extras)


def _refuse_non_entries(roles: Roles, columns: list[int], side_names: list[str]) -> None:
    """A column of identifiers or of totals would pass for one more site."""
    for title in map(roles.title, columns):
        if headers.key(title) in _NON_ENTRY_NAMES.split() and title not in side_names:
            raise roles.table.error(
                f"the column {title!r} seems no part of the matrix; "
                "delete it, or rename it if it is"
            )
