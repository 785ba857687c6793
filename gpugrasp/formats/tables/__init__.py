"""Tables with labels: edge lists, matrices and points."""

from gpugrasp.data.documents import Document, Request
from gpugrasp.errors import InputError
from gpugrasp.formats.tables import edges, matrix, points
from gpugrasp.formats.tables.columns import find
from gpugrasp.formats.tables.layout import LAYOUTS, layout_of
from gpugrasp.formats.tables.sheet import Sheet
from gpugrasp.protocols.readers import Builders, Format

_READERS = {"edges": edges.read, "matrix": matrix.read, "points": points.read}
_HEAD_BYTES = 1 << 16  # of a long edge list, which is enough to tell its layout


def head_of(document: Document) -> Sheet:
    text = document.text
    end = text.find(b"\n", _HEAD_BYTES) + 1 or len(text)
    return Sheet.of(document, text[:end])


def settled_problems(document: Document, request: Request) -> tuple[str, ...]:
    """Those that the layout and the names of the columns allow."""
    sheet = head_of(document)
    try:
        layout = layout_of(sheet, request)
    except InputError:
        return LAYOUTS["matrix"]
    if layout == "points" and find(sheet, "opening_costs") is not None:
        return ("pmedian", "facility") if request.size else ("facility",)
    return (
        ("pmedian",)
        if layout == "points" and find(sheet, "demand") is not None
        else LAYOUTS[layout]
    )


def _table(document: Document, request: Request) -> Builders:
    sheet = head_of(document)
    if len(document.text) > _HEAD_BYTES:
        listed = len(sheet.rows) > 100 and sheet.width <= 3 and layout_of(sheet, request) == "edges"
        if (
            listed
            and request.problem in LAYOUTS["edges"]
            and (quick := edges.read_plain(document, sheet, request))
        ):
            return quick
        sheet = Sheet.of(document, document.text)
    sheet.refuse_totals()
    layout = layout_of(sheet, request)
    if request.problem not in LAYOUTS[layout]:
        raise document.error(
            f"a table of {layout} makes no {request.problem} problem", sheet.lines[0]
        )
    return _READERS[layout](sheet, request)


TABLE = Format("csv", _table, aliases=("tsv",), problems=LAYOUTS["matrix"])
FORMATS = (TABLE, *(Format(name, _table, problems=problems) for name, problems in LAYOUTS.items()))
