"""Reads every table, whether it comes as text, as a frame, or in another container.

`containers` and `delimited` load a `Table`. `layout` decides whether it holds edges, pairs, a
matrix or points, and the module of that name reads it, using `Roles` to tell its columns apart.
"""

from dataclasses import replace
from functools import partial
from typing import cast

from gpugrasp.core.readers import Builders
from gpugrasp.data.datasets import EXTRAS
from gpugrasp.data.documents import Document, Request
from gpugrasp.errors import InputError
from gpugrasp.formats.tables import (
    builders,
    containers,
    delimited,
    edges,
    geometry,
    matrix,
    pairs,
    points,
)
from gpugrasp.formats.tables.layout import LAYOUTS, layout_of
from gpugrasp.formats.tables.roles import Roles
from gpugrasp.formats.tables.table import Table
from gpugrasp.problems import registry

_READERS = {"edges": edges, "pairs": pairs, "matrix": matrix, "points": points}
# SNAP and KONECT start a list of edges with these comments.
_EDGE_LIST = (
    rb"(#[ \t]*(FromNodeId|Nodes:[ \t]*\d+[ \t]+Edges:)"
    rb"|%[ \t]*(a?sym|bip)[ \t]+\w*(weighted|signed|positive))"
)


def is_edge_list(document: Document) -> bool:
    return document.suffix in (".edges", ".edgelist", ".el") or bool(document.find(_EDGE_LIST))


def load(document: Document, request: Request) -> Table:
    """Loads the table once, since both identifying the problem and reading it need the table."""
    if "table" not in document.kept:
        if loader := containers.loader_of(document):
            table = loader(document, request)
        else:
            table = delimited.whole(document, containers.named_columns(request))
            table = replace(table, undirected=bool(document.find(_EDGE_LIST)))
        if not len(table):
            raise table.error("the table has no rows")
        given = (request.columns or {}).keys()
        if request.format in (None, "csv", "points") and not given & {"coordinates", "source"}:
            table = geometry.with_coordinates(table)
        document.kept["table"] = table
    return cast(Table, document.kept["table"])


def possible_problems(document: Document, request: Request) -> tuple[str, ...]:
    """Returns the problems that the layout and the roles of the columns allow."""
    table = load(document, request)
    try:
        layout = layout_of(table, request)
    except InputError:
        return tuple(LAYOUTS["matrix"])
    roles = Roles(table, request)
    if layout == "pairs" and pairs.named_sides(roles) == ("element", "set"):
        return tuple(name for name in LAYOUTS[layout] if registry.readers(name).incidence)
    if layout != "points" and not (request.terminals is None and request.prizes is None):
        return ("steiner",) if request.prizes is None else ("pcst",)
    present = {EXTRAS[role] for role in ("demand", "opening_cost") if roles.candidates(role)}
    if layout in ("edges", "matrix") or (layout == "pairs" and roles.candidates("capacity")):
        return tuple(LAYOUTS[layout])
    fitting = []
    for name in LAYOUTS[layout]:
        readers = registry.readers(name)
        # With --size, the user may mean to leave the opening costs aside.
        wanted = (
            present - {"opening_costs"} if request.size and registry.entry(name).sized else present
        )
        usable = wanted <= set(readers.extras) and ("demand" in readers.extras or not present)
        if usable and set(readers.needs) <= present:
            fitting.append(name)
    return tuple(fitting or LAYOUTS[layout])


def _table(document: Document, request: Request) -> Builders:
    table = load(document, request)
    table.refuse_totals()
    layout = layout_of(table, request)
    if request.problem not in LAYOUTS[layout]:
        raise table.error(f"a table of {layout} makes no {request.problem} problem")
    if layout == "matrix":
        table = matrix.with_numbered_header(table)
        if matrix.counts_along_both_sides(table):
            table, request = matrix.with_numbered_sides(table, request)
    return [partial(builders.build, request, _READERS[layout].read(Roles(table, request)))]


TABLE = builders.SharedFormat(
    "csv",
    _table,
    aliases=("tsv", "xlsx", "excel", "parquet", "geojson", "shapefile", "geopackage"),
    problems=builders.problems_of("matrix", "edges"),
    possible_problems=possible_problems,
)
FORMATS = (
    TABLE,
    *(
        builders.SharedFormat(
            name,
            _table,
            aliases=("snap", "edgelist") * (name == "edges"),
            problems=problems,
            possible_problems=possible_problems,
        )
        for name, problems in LAYOUTS.items()
    ),
)
