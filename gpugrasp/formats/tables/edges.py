"""Reads a table with a row for each edge."""

import numpy as np

from gpugrasp.data import headers
from gpugrasp.data.datasets import Edges
from gpugrasp.formats.tables import cells, names
from gpugrasp.formats.tables.roles import Roles


def ends(roles: Roles) -> tuple[int, int]:
    table = roles.table
    source, target = roles.find("source"), roles.find("target")
    if source is not None and target is not None:
        return source, target
    free = roles.free
    if source is not None or target is not None:
        missing = "source" if source is None else "target"
        free = [c for c in free if c not in roles.candidates("weight")]
        if not free:
            raise table.error(f"an edge list needs two ends, and the {missing} column is missing")
        if len(free) > 1:
            raise roles.choice(f"cannot tell the {missing}", [{missing: c} for c in free])
        other = roles.take(missing, free[0])
        return (other, target) if source is None else (source, other)  # type: ignore[return-value]
    if table.header:
        free = [
            c
            for c in free
            if c not in roles.candidates("weight")
            and headers.key(roles.title(c)) not in ("", "id", "index", "edge", "edgeid")
        ]
    if len(free) < 2:
        raise table.error("an edge list needs two ends; name their columns source and target")
    # A column of text cannot be a weight, so it must be an end.
    texts = [column for column in free if not table.numeric[column]]
    if len(texts) == 2:
        free = texts
    elif len(free) > 3 or (len(free) == 3 and not table.numeric[free[2]]):
        raise roles.choice(
            "cannot tell the ends of an edge; for the first two columns",
            [{"source": free[0], "target": free[1]}],
        )
    if not table.header and table.width == 2 and len(table) > 1:
        top, later = table.row(0), {*table.text(0, slice(1, 9999)), *table.text(1, slice(1, 9999))}
        if not later & set(top) and not all(map(cells.is_number, top)):
            table.source.warn(
                f"line {table.lines[0]} is read as an edge; a header must say source and target"
            )
    return roles.take("source", free[0]), roles.take("target", free[1])


def weight_column(roles: Roles, role: str = "weight") -> int | None:
    table = roles.table
    other = "cost" if role == "weight" else "weight"
    if other in roles.given and role not in roles.given:
        role = other
    if (found := roles.find(role)) is not None or role in roles.given:
        return found
    if table.header and (found := roles.find(other)) is not None:
        return found
    unknown = [
        c
        for c in roles.free
        if not table.header
        or (
            table.numeric[c]
            and not headers.is_identifier(roles.title(c))
            and not headers.has_role(roles.title(c))
        )
    ]
    if len(unknown) > 1:
        raise roles.choice(
            f"cannot tell which column is the {role}", [{role: c} for c in (*unknown, None)]
        )
    if unknown and table.header:
        table.source.warn(
            f"the column {table.name(unknown[0])!r} is taken as the {role}; "
            f"--columns {role}= leaves it out"
        )
    return roles.take(role, unknown[0]) if unknown else None


def read(roles: Roles) -> Edges:
    table = roles.table
    (u, v), labels = names.numbered(table, *ends(roles))
    column = weight_column(roles)
    weights = np.ones(len(u), np.int64) if column is None else table.finite(column, "the weight")
    if column is None and "geometry" in (table.header or ()) and "weight" not in roles.given:
        table.source.warn("no column gives the lengths, so every edge counts as 1")
    for flags in (c for c in roles.free if headers.key(roles.title(c)) in ("oneway", "directed")):
        table.source.warn(
            f"the column {table.name(flags)!r} is not used: all edges run one way, or none does"
        )
    edges = Edges(len(labels), u, v, weights, labels)
    layout = "edges"
    if roles.request.problem == "maxcut" and edges.listed_both_ways():
        if table.undirected:
            edges, layout = edges.one_way(), "edges that are listed both ways and count once"
        else:
            table.source.warn("every edge is listed both ways, so each counts twice")
    roles.report(layout, "weight" if column is None else None)
    return edges
