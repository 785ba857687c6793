"""Reads a matrix in long form: a row for each customer and site, job and agent, or set element."""

import math
from typing import cast

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data import headers
from gpugrasp.data.datasets import EXTRAS, Extras, Grid
from gpugrasp.data.labels import Labels
from gpugrasp.data.memory import check_memory
from gpugrasp.formats.tables import edges, names
from gpugrasp.formats.tables.roles import Roles
from gpugrasp.lazy import scipy


def named_sides(roles: Roles) -> tuple[str, str] | None:
    """Returns the roles of the matrix's rows and of its columns, if the table names both."""
    for sides in (("element", "set"), ("customer", "site")):
        if all(map(roles.candidates, sides)):
            return sides
    return None


def _distinct_pairs(u: Ints, v: Ints, n: int) -> int:
    """Counts the distinct pairs, leaving out those of an item with itself."""
    return len(np.unique(u[u != v].astype(np.int64) * n + v[u != v]))


def lists_a_matrix(roles: Roles) -> bool:
    """Returns whether a table of origins and destinations is a cost matrix, not a road graph."""
    source, target = edges.ends(roles)
    (u, v), labels = names.numbered(roles.table, source, target)
    n = len(labels)
    if not roles.readers.rectangular:
        return _distinct_pairs(np.minimum(u, v), np.maximum(u, v), n) == n * (n - 1) // 2

    origins, destinations = len(np.unique(u)), len(np.unique(v))
    shared = origins + destinations - n
    fewer = min(origins, destinations)
    complete = fewer > 1 and _distinct_pairs(u, v, n) == origins * destinations - shared
    if shared:
        # A triangle of edges is complete too, but for the vertex that it has on both sides.
        return complete and (shared == fewer or np.count_nonzero(u == v) == shared)
    if headers.words(roles.title(source))[:1] in (["origin"], ["input"]):
        return True
    warn = roles.table.source.warn
    if complete:
        warn("the first column is taken as customers; for a road graph, give --format edges")
    elif fewer > 1:
        warn("it is taken as a road graph; if it lists customers and sites, give --format pairs")
    return complete


def _sides(roles: Roles, incidence: bool, rectangular: bool) -> tuple[int, int]:
    if sides := named_sides(roles):
        served, serving = map(roles.find, sides)
        return cast(int, served), cast(int, serving)
    served_role, serving_role = ("element", "set") if incidence else ("customer", "site")
    if not incidence and roles.names_both_ends:
        return edges.ends(roles)
    served, serving = roles.find(served_role), roles.find(serving_role)
    free = [c for c in roles.free if not headers.suggests(roles.title(c), "cost")]
    free = [column for column in free if not roles.table.numeric[column]] or free
    if (served is None) != (serving is None) and len(free) == 1:
        if served is None:
            return roles.take(served_role, free[0]), cast(int, serving)
        return served, roles.take(serving_role, free[0])
    if not incidence and not (roles.table.header and rectangular) and served is serving is None:
        return edges.ends(roles)
    pair = [*(c for c in (served, serving) if c is not None), *free][:2]
    if len(pair) < 2:
        raise roles.table.error(
            f"it needs a column for the {served_role} and one for the {serving_role}"
        )
    readings = [{served_role: a, serving_role: b} for a, b in (pair, pair[::-1])]
    raise roles.choice(f"cannot tell the {served_role} from the {serving_role}", readings)


def _for_each(
    roles: Roles, column: int, owners: Ints, count: int, values: Host, owner: str
) -> Host:
    """Returns the value of each owner, which all the rows of that owner must agree on."""
    each = np.zeros(count, values.dtype)
    each[owners[::-1]] = values[::-1]
    if (wrong := each[owners] != values).any():
        row = int(np.argmax(wrong))
        raise roles.table.error(
            f"{roles.table.name(column)} is {values[row]}, but was {each[owners[row]]} for the "
            f"same {owner}",
            row,
        )
    return each


def _extras(roles: Roles, u: Ints, v: Ints, shape: tuple[int, int]) -> Extras:
    """A demand belongs to a customer, a job's size to a pair, and all else to a site or set."""
    extras = {}
    for role, extra in EXTRAS.items():
        if extra not in roles.readers.extras:
            continue
        is_size = role == "demand" and "capacities" in roles.readers.extras
        column = roles.find(role)
        sizes = [c for c in roles.free if headers.key(roles.title(c)) in headers.SIZES]
        if column is None and is_size and len(sizes) == 1:
            column = roles.take(role, sizes[0])
        if column is None:
            continue
        values = roles.table.extra(column, role)
        if is_size:
            extras[extra] = _for_each_pair(roles, column, u, v, shape, values)
        elif role == "demand":
            extras[extra] = _for_each(roles, column, u, shape[0], values, "customer")
        else:
            extras[extra] = _for_each(roles, column, v, shape[1], values, "site, set or agent")
    return extras


def _for_each_pair(
    roles: Roles, column: int, u: Ints, v: Ints, shape: tuple[int, int], values: Host
) -> Host:
    check_memory(*shape, 24, "costs")
    places = u.astype(np.int64) * shape[1] + v
    return _for_each(roles, column, places, math.prod(shape), values, "pair").reshape(shape)


def read(roles: Roles) -> Grid:
    table, readers = roles.table, roles.readers
    served, serving = _sides(roles, readers.incidence, readers.rectangular)
    if readers.rectangular:
        (u,), rows = names.numbered(table, served)
        (v,), columns = names.numbered(table, serving)
    else:
        (u, v), rows = names.numbered(table, served, serving)
        columns = rows
    shape = (len(rows), len(columns))
    extras = _extras(roles, u, v, shape)
    if readers.incidence:
        roles.report("pairs", None if "costs" in extras else "cost")
        marks = scipy.sparse.coo_array((np.ones(len(u), bool), (u, v)), shape=shape)
        return Grid(marks, rows, columns, extras)

    if (column := edges.weight_column(roles, "cost")) is None:
        raise table.error("it needs a column with the cost of each pair; give --columns cost=NAME")
    costs = _for_each_pair(roles, column, u, v, shape, table.numbers(column, "the cost"))
    listed = np.zeros(shape, bool)
    listed[u, v] = True
    lacks_demand = "demand" in readers.extras and "demand" not in extras
    roles.report("pairs", "demand" if lacks_demand else None)
    costs = _completed(roles, costs, listed, rows, columns, readers.rectangular)
    return Grid(costs, rows, columns, extras)


def _completed(
    roles: Roles, costs: Host, listed: Host, rows: Labels, columns: Labels, rectangular: bool
) -> Host:
    """Fills in the pairs that the table leaves out."""
    if not rectangular:
        costs = np.where(listed, costs, costs.T)
        listed = listed | listed.T
    if not rectangular or (
        "source" in roles.taken
        and set(rows) & set(columns)
        and (set(rows) <= set(columns) or set(columns) <= set(rows))
    ):
        index = {label: at for at, label in enumerate(columns)}
        for row, label in enumerate(rows):  # A place is at distance 0 from itself.
            if label in index:
                listed[row, index[label]] = True
    if listed.all():
        return costs
    row, column = np.argwhere(~listed)[0]
    pair = f"the pair of {rows[row]!r} and {columns[column]!r}"
    if not rectangular:
        raise roles.table.error(f"{pair} is missing; for shortest paths, give --format edges")
    roles.table.source.warn(
        f"{pair} and {np.count_nonzero(~listed) - 1} more are not listed, and are forbidden"
    )
    return np.where(listed, costs, np.inf if costs.dtype.kind == "f" else np.iinfo(np.int64).max)
