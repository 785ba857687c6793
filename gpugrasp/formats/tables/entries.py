"""Reads the entries of a table that is a matrix, and decides what its blank cells mean."""

from dataclasses import replace

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.core.readers import Readers
from gpugrasp.formats.tables import cells
from gpugrasp.formats.tables.table import Table


def read(table: Table, rows: list[int], columns: list[int], readers: Readers) -> Host:
    """Returns [row, column] for all the table's rows. Only those in `rows` belong to the matrix."""
    holds_distances = readers.blank is not None or readers.points is not None
    if not holds_distances or len(rows) != len(columns):
        # A missing cost is not a free one, but a missing mark or weight is 0.
        return _numbers(
            table, columns, "" if readers.rectangular and not readers.incidence else "0"
        )

    blank = np.stack([_blank_cells(table, column)[rows] for column in columns], axis=1)
    diagonal = np.eye(len(rows), dtype=bool)
    filled = ~blank & ~diagonal
    # In some order of the places, a triangle's entries all lead forward, so they make no cycle.
    is_triangle = len(rows) > 2 and filled.any() and _is_acyclic(filled)
    missing = ~filled & ~diagonal & ~(is_triangle & filled.T)
    if readers.blank is None and (missing.any() or not is_triangle):
        return _numbers(table, columns, "")
    values = _numbers(_zeroed(table, rows, columns, blank), columns, "0")
    matrix = values[rows]
    if is_triangle:
        if len(set(matrix.diagonal().tolist())) > 1 and blank.any():
            raise table.error("a triangle of distances must have its diagonal, as 0 or as blanks")
        matrix = np.where(filled.T, matrix.T, matrix)
    if missing.any():
        row, column = np.argwhere(missing)[0]
        table.source.warn(
            f"blank cells, such as that in {table.source.unit} {table.lines[rows[row]]} under "
            f"{table.name(columns[column])}, "
            + ("mean that there is no way" if readers.blank else "count as 0")
        )
        if readers.blank:
            matrix[missing] = np.inf if matrix.dtype.kind == "f" else np.iinfo(np.int64).max
    values[rows] = matrix
    return values


def _is_acyclic(arcs: Host) -> bool:
    """Sorts the vertices topologically (Kahn, 1962), which reaches all if there is no cycle."""
    in_degrees = arcs.sum(axis=0)
    order = np.flatnonzero(in_degrees == 0).tolist()
    for vertex in order:
        in_degrees -= arcs[vertex]
        order += np.flatnonzero(arcs[vertex] & (in_degrees == 0)).tolist()
    return len(order) == len(arcs)


def _numbers(table: Table, columns: list[int], blank: str) -> Host:
    numbers = [table.numbers(c, f"the entry under {table.name(c)}", blank) for c in columns]
    return np.stack(numbers, axis=1)


def _blank_cells(table: Table, column: int) -> Host:
    values = table.columns[column]
    if not isinstance(values, list):
        return np.asarray(values != values)
    marks = {cell for cell in set(values) if cells.is_missing(cell)}
    return np.fromiter(map(marks.__contains__, values), bool, len(values))


def _zeroed(table: Table, rows: list[int], columns: list[int], blank: Host) -> Table:
    """Returns the table with its dashes and other marks of a missing value as empty cells."""
    changed = list(table.columns)
    for at in np.flatnonzero(blank.any(axis=0)):
        changed[columns[at]] = texts = list(table.text(columns[at]))
        for row in np.flatnonzero(blank[:, at]):
            texts[rows[row]] = ""
    return replace(table, columns=changed)
