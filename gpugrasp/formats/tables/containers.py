"""Loads tables from frames, workbooks, Parquet, GIS files and NetworkX's edge lists."""

import ast
import functools
import io
import json
import re
import shlex
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data import frames
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.memory import check_memory
from gpugrasp.data.source import Source, expansion_limit
from gpugrasp.errors import InputError, require, unknown
from gpugrasp.formats.tables import cells, delimited, geometry
from gpugrasp.formats.tables.roles import Roles
from gpugrasp.formats.tables.table import Column, Table
from gpugrasp.lazy import zipfile

_ATTRIBUTED_EDGE = re.compile(r"(.+?)[ \t,]+(\S+?)[ \t,]+(\{.*\})[ \t]*")

_SHAPEFILE = b"\x00\x00\x27\x0a"
_SQLITE = b"SQLite format 3\x00"  # A GeoPackage is such a database.
_EXCEL_ROWS = 1 << 20
_MOSTLY_EMPTY = 100  # Records are too sparse for a table if it has this many cells for each value.


def loader_of(document: Document) -> Callable[[Document, Request], Table] | None:
    raw = document.raw
    if document.frame is not None:
        return lambda document, request: _frame(document, document.frame)
    if raw.startswith(b"PK\x03\x04"):
        listing = raw[-(1 << 20) :]
        return _workbook if b"xl/workbook" in listing else _layer if b".shx" in listing else None
    if raw.startswith((_SHAPEFILE, _SQLITE)):
        return _layer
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
    """Reads a frame as its CSV file would be read. A default index is left out."""
    names = frames.index_labels(frame.columns)
    header = [cells.written(name) for name in names]
    columns = [_column(values) for values in frames.columns_of(frame)]
    index = frames.index_labels(getattr(frame, "index", ()))
    # GeoPandas gives the coordinate system.
    system = frame.crs if hasattr(frame, "geom_type") else None
    geographic = None if system is None else bool(system.is_geographic)
    unnamed = getattr(getattr(frame, "index", None), "name", None) is None
    if (
        unnamed
        and isinstance(index, range)
        and (isinstance(names, range) or set(index) != set(names))
    ):
        return _rows(
            source, None if isinstance(names, range) else header, columns, geographic=geographic
        )

    sides = [_column(values) for values in frames.columns_of(frame.index.to_frame(index=False))]
    corners = [cells.written(name) for name in frame.index.names]
    return _rows(source, corners + header, sides + columns, geographic=geographic)


def _layer(document: Document, request: Request) -> Table:
    """Reads a map layer. A shapefile is opened by its path, since it needs the files beside it."""
    geopandas = require("geopandas", "geo", "reading a shapefile or a GeoPackage")
    origin = document.path if document.raw.startswith(_SHAPEFILE) else document.raw
    try:
        # GDAL warns that a file in memory has no suffix.
        with warnings.catch_warnings(action="ignore"):
            layers = list(require("pyogrio", "geo", "reading it").list_layers(origin)[:, 0])
            if request.sheet is None and len(layers) > 1:
                choices = " or ".join(f"--sheet {shlex.quote(name)}" for name in layers)
                raise document.error(f"it has several layers; give {choices}")
            frame = geopandas.read_file(origin, layer=request.sheet)
    except RuntimeError as error:
        raise document.error(f"cannot read it as a map layer: {error}") from None
    return _frame(document, frame)


def _check_expansion(document: Document, size: int) -> None:
    if size > (limit := expansion_limit(len(document.raw))):
        raise ValueError(f"it expands past the limit of {limit} bytes")


def _read_parquet(parquet: Any, document: Document) -> Any:
    """Text is read as a dictionary, since a short file can repeat a long cell without end."""
    metadata = parquet.ParquetFile(io.BytesIO(document.raw)).metadata
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    check_memory(metadata.num_rows, metadata.num_columns, 64, "cells")
    _check_expansion(document, sum(c.total_uncompressed_size + c.num_values for c in chunks))
    texts = list({c.path_in_schema for c in chunks if c.physical_type == "BYTE_ARRAY"})
    table = parquet.ParquetFile(io.BytesIO(document.raw), read_dictionary=texts).read()
    size = 0
    for chunk in (chunk for column in table.columns for chunk in column.chunks):
        if hasattr(chunk, "dictionary"):
            lengths = np.array([len(str(cell)) for cell in chunk.dictionary.to_pylist()], int)
            size += int(lengths[chunk.indices.drop_null().to_numpy()].sum())
    _check_expansion(document, size)
    return table


def _parquet(document: Document, request: Request) -> Table:
    parquet = require("pyarrow.parquet", "parquet", "reading Parquet")
    try:
        table = _read_parquet(parquet, document)
        shapes = json.loads((table.schema.metadata or {}).get(b"geo", "{}")).get("columns", {})
    except (OSError, ValueError, NotImplementedError) as error:
        raise document.error(f"cannot read it as Parquet: {error}") from None
    # pandas stores an index as the last columns.
    stored = (table.schema.pandas_metadata or {}).get("index_columns", ())
    order = sorted(range(table.num_columns), key=lambda at: table.column_names[at] not in stored)
    header = [re.sub(r"^__index_level_\d+__$", "", table.column_names[at]) for at in order]
    columns = [_arrow_column(table.column(at), table.column_names[at] in shapes) for at in order]
    for index in stored:  # For a RangeIndex, only the start and the step are stored.
        if isinstance(index, dict) and index["name"] is not None:
            header.insert(0, str(index["name"]))
            columns.insert(0, index["start"] + index["step"] * np.arange(table.num_rows))
    # GeoParquet's default system is longitude and latitude, and null stands for an unknown one.
    system = next(iter(shapes.values()), {"crs": None}).get("crs", {"type": "GeographicCRS"})
    geographic = system.get("type") == "GeographicCRS" if isinstance(system, dict) else None
    return _rows(document, header, columns, geographic=geographic)


def _arrow_column(column: Any, holds_shapes: bool) -> Column:
    if holds_shapes:
        return [
            geometry.text_of(s) if isinstance(s, bytes) else "SHAPE" for s in column.to_pylist()
        ]
    if hasattr(column.type, "index_type"):
        column = column.cast(column.type.value_type)
    return _column(column.to_numpy())


def _workbook(document: Document, request: Request) -> Table:
    openpyxl = require("openpyxl", "excel", "reading a workbook")
    document.unit = "row"
    try:
        with zipfile.ZipFile(io.BytesIO(document.raw)) as archive:
            expanded = sum(member.file_size for member in archive.infolist())
        _check_expansion(document, expanded)
        book = openpyxl.load_workbook(io.BytesIO(document.raw), read_only=True, data_only=True)
        sheets = {sheet.title: _filled_rows(document, sheet) for sheet in book.worksheets}
    except Exception as error:  # A damaged file makes the library raise errors of many types.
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


def _filled_rows(document: Document, sheet: Any) -> dict[int, list[str]]:
    sheet.reset_dimensions()  # Some writers state the dimensions wrongly.
    rows = {}
    size = width = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _EXCEL_ROWS:
            raise ValueError(f"the sheet {sheet.title!r} has more than Excel's {_EXCEL_ROWS} rows")
        row = ["" if value is None else cells.written(value) for value in values]
        if any(row):
            rows[number] = row
            width = max(width, len(row))
        if row:
            size += len(row) + sum(map(len, row))
            _check_expansion(document, max(size, width * len(rows)))
    return rows


def _of_records(
    source: Source, leading: dict[str, Column], records: list[Any], blank: str = ""
) -> tuple[list[str], list[Column]]:
    counts = Counter(name for record in records for name in record)
    names = list(counts)
    if len(names) * len(records) > _MOSTLY_EMPTY * (counts.total() + len(records)):
        names = [name for name in names if _MOSTLY_EMPTY * counts[name] >= len(records)]
        source.warn(f"{len(counts) - len(names)} properties that few records have are not used")
    columns: list[Column] = [[cells.written(r.get(name, blank)) for r in records] for name in names]
    return [*leading, *map(str, names)], [*leading.values(), *columns]


def _geojson(document: Document, request: Request) -> Table:
    """Points give coordinates. Lines give only their properties, which must name their ends."""
    document.unit = "feature"
    points, records = [], []
    try:
        whole = json.loads(document.text)
        system = json.dumps(whole.get("crs") or "CRS84")
        shapes = [feature.get("geometry") or {"type": "missing"} for feature in whole["features"]]
        are_lines = bool(shapes) and all(shape["type"].endswith("LineString") for shape in shapes)
        for number, (feature, shape) in enumerate(zip(whole["features"], shapes, strict=True), 1):
            if shape["type"] == "Point":
                east, north = map(float, shape["coordinates"][:2])
                points.append((east, north))
            elif not are_lines:
                raise document.error(f"its geometry is {shape['type']}, not a Point", number)
            records.append(
                ({"id": feature["id"]} if "id" in feature else {})
                | (feature.get("properties") or {})
            )
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise document.error(f"it is no collection of GeoJSON points: {error!r}") from None
    if are_lines:
        table = _rows(
            document,
            *_of_records(document, {"geometry": ["LINE"] * len(shapes)}, records),
            "feature",
        )
        if not Roles(table, request).names_both_ends:
            raise document.error(
                "its geometry is LineString, not a Point; for roads, name the properties that "
                "hold their ends, as in --columns source=a,target=b"
            )
        return table
    roles = ("lon", "lat") if re.search(r"CRS84|\b(4326|4269|4258)\b", system) else ("x", "y")
    axes = np.array(points).reshape(-1, 2).T
    leading: dict[str, Column] = {
        f"geometry.{r}": axis for r, axis in zip(roles, axes, strict=True)
    }
    known = {role: column for column, role in enumerate(roles)}
    return _rows(document, *_of_records(document, leading, records), unit="feature", known=known)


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
    header, columns = _of_records(document, {"source": ends[0], "target": ends[1]}, records, "1")
    return Table(document, header, columns, lines, lines[0], known={"source": 0, "target": 1})
