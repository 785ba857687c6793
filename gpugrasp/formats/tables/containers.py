"""Tables that come in frames, workbooks, Parquet, GeoJSON and NetworkX's edge lists."""

import ast
import functools
import io
import json
import re
import shlex
import zipfile
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data import frames
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.memory import check_room
from gpugrasp.data.source import Source, expansion_limit
from gpugrasp.errors import InputError, require, unknown
from gpugrasp.formats.tables import cells, delimited
from gpugrasp.formats.tables.table import Column, Table

_ATTRIBUTED_EDGE = re.compile(r"(.+?)[ \t,]+(\S+?)[ \t,]+(\{.*\})[ \t]*")

Loader: TypeAlias = Callable[[Document, Request], Table]


def loader_of(document: Document) -> Loader | None:
    raw = document.raw
    if document.frame is not None:
        return lambda document, request: _frame(document, document.frame)
    if raw.startswith(b"PK\x03\x04"):
        return _workbook if b"xl/workbook" in raw[-(1 << 20) :] else None
    if raw.startswith(b"PAR1") and raw.endswith(b"PAR1"):
        return _parquet
    if raw.startswith(b"\x93NUMPY") or b"{" not in raw[:4096]:
        return None
    if re.match(rb"\s*\{", document.text) and b"Feature" in document.text:
        return _geojson
    return _edge_list if document.find(rb"[^#\n{]+[ \t,]\{(\}|'\w+': .*\})[ \t]*$") else None


def named_columns(request: Request) -> set[str]:
    return {str(name) for name in (request.columns or {}).values()}


def _column(values: Host) -> Column:
    if values.dtype.kind in "iuf":
        return values.astype(np.int64 if np.can_cast(values.dtype, np.int64) else np.float64)
    return [cells.written(v.item() if isinstance(v, np.generic) else v) for v in values.tolist()]


def _rows(
    source: Source, header: list[str] | None, columns: list[Column], unit: str = "row", **more: Any
) -> Table:
    source.unit = unit
    if not columns:
        raise source.error("it holds no table")
    return Table(source, header, columns, range(1, len(columns[0]) + 1), None, **more)


def _frame(source: Source, frame: Any) -> Table:
    """It means what its CSV file would. An index is written only if it says something."""
    names = frames.index_labels(frame.columns)
    header = [cells.written(name) for name in names]
    columns = [_column(values) for values in frames.columns_of(frame)]
    index = frames.index_labels(frame.index) if hasattr(frame, "index") else range(0)
    unnamed = getattr(getattr(frame, "index", None), "name", None) is None
    if (
        unnamed
        and isinstance(index, range)
        and (isinstance(names, range) or set(index) != set(names))
    ):
        return _rows(source, None if isinstance(names, range) else header, columns)
    levels = frame.index.to_frame(index=False)
    sides = [_column(values) for values in frames.columns_of(levels)]
    corners = [cells.written(name) for name in frame.index.names]
    return _rows(source, corners + header, sides + columns)


def _parquet(document: Document, request: Request) -> Table:
    parquet = require("pyarrow.parquet", "parquet", "reading Parquet")
    try:
        file = parquet.ParquetFile(io.BytesIO(document.raw))
        check_room(file.metadata.num_rows, file.metadata.num_columns, 64, "cells")
        table = file.read()
    except (OSError, ValueError, NotImplementedError) as error:
        raise document.error(f"cannot read it as Parquet: {error}") from None
    # pandas stores an index as the last columns.
    stored = (table.schema.pandas_metadata or {}).get("index_columns", ())
    order = sorted(range(table.num_columns), key=lambda at: table.column_names[at] not in stored)
    header = [re.sub(r"^__index_level_\d+__$", "", table.column_names[at]) for at in order]
    columns = [_column(table.column(at).to_numpy()) for at in order]
    for index in stored:  # one that counts in even steps is only described
        if isinstance(index, dict) and index["name"] is not None:
            header.insert(0, str(index["name"]))
            columns.insert(0, index["start"] + index["step"] * np.arange(table.num_rows))
    return _rows(document, header, columns)


def _workbook(document: Document, request: Request) -> Table:
    openpyxl = require("openpyxl", "excel", "reading a workbook")
    document.unit = "row"
    try:
        with zipfile.ZipFile(io.BytesIO(document.raw)) as archive:
            expanded = sum(member.file_size for member in archive.infolist())
        if expanded > (limit := expansion_limit(len(document.raw))):
            raise ValueError(f"it expands past the limit of {limit} bytes")
        book = openpyxl.load_workbook(io.BytesIO(document.raw), read_only=True, data_only=True)
        sheets = {sheet.title: _filled_rows(sheet) for sheet in book.worksheets}
    except Exception as error:  # a damaged file makes the library raise errors of many types
        raise document.error(f"cannot read it as a workbook: {error}") from None
    filled = [title for title, rows in sheets.items() if rows]
    if request.sheet is not None and request.sheet not in sheets:
        raise document.error(unknown("sheet", request.sheet, sheets))
    if request.sheet is None and len(filled) != 1:
        choices = " or ".join(f"--sheet {shlex.quote(title)}" for title in filled)
        raise document.error(f"it has several sheets; give {choices}" if filled else "it is empty")
    rows = sheets[request.sheet or filled[0]]
    width = max(map(len, rows.values()), default=0)
    # A table may start in any column, and its title with it.
    margin = min(
        (next(at for at, cell in enumerate(row) if cell) for row in rows.values()), default=0
    )
    padded = [(row + [""] * (width - len(row)))[margin:] for row in rows.values()]
    return delimited.tidied(document, padded, list(rows), "", named_columns(request))


def _filled_rows(sheet: Any) -> dict[int, list[str]]:
    sheet.reset_dimensions()  # some writers state them wrongly
    rows = (list(map(cells.written, row)) for row in sheet.iter_rows(values_only=True))
    return {number: row for number, row in enumerate(rows, 1) if any(row)}


def _of_records(
    leading: dict[str, Column], records: list[Any], blank: str = ""
) -> tuple[list[str], list[Column]]:
    names = list(dict.fromkeys(name for record in records for name in record))
    columns: list[Column] = [[cells.written(r.get(name, blank)) for r in records] for name in names]
    return [*leading, *map(str, names)], [*leading.values(), *columns]


def _geojson(document: Document, request: Request) -> Table:
    document.unit = "feature"
    points, records = [], []
    try:
        whole = json.loads(document.text)
        system = json.dumps(whole.get("crs") or "CRS84")
        for number, feature in enumerate(whole["features"], 1):
            geometry = feature.get("geometry") or {"type": "missing"}
            if geometry["type"] != "Point":
                raise document.error(f"its geometry is {geometry['type']}, not a Point", number)
            east, north = map(float, geometry["coordinates"][:2])
            points.append((east, north))
            records.append(
                ({"id": feature["id"]} if "id" in feature else {})
                | (feature.get("properties") or {})
            )
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise document.error(f"it is no collection of GeoJSON points: {error!r}") from None
    roles = ("lon", "lat") if re.search(r"CRS84|\b(4326|4269|4258)\b", system) else ("x", "y")
    axes = np.array(points).reshape(-1, 2).T
    leading: dict[str, Column] = {
        f"geometry.{r}": axis for r, axis in zip(roles, axes, strict=True)
    }
    known = {role: column for column, role in enumerate(roles)}
    return _rows(document, *_of_records(leading, records), unit="feature", known=known)


def _edge_list(document: Document, request: Request) -> Table:
    """Each line has two vertices and a dictionary. As in NetworkX, a missing weight is 1."""
    ends: tuple[list[str], list[str]] = ([], [])
    records, lines = [], []
    parse = functools.lru_cache(1024)(ast.literal_eval)
    for number, line in enumerate(document.text.decode().split("\n"), 1):
        if line.strip()[:1] in ("", "#"):
            continue
        found = _ATTRIBUTED_EDGE.fullmatch(line)
        try:
            if not found or len(found[1].split()) > 1:
                raise ValueError(line)
            records.append(dict(parse(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", found[3]))))
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            raise document.error("expected two vertices and a dictionary", number) from None
        ends[0].append(found[1].strip())
        ends[1].append(found[2])
        lines.append(number)
    header, columns = _of_records({"source": ends[0], "target": ends[1]}, records, "1")
    return Table(document, header, columns, lines, lines[0], known={"source": 0, "target": 1})
