"""Tells an edge list from a matrix, and both from a list of points."""

from gpugrasp.data.documents import Request
from gpugrasp.formats import builders
from gpugrasp.formats.tables.columns import both
from gpugrasp.formats.tables.sheet import Sheet, is_number

LAYOUTS = {
    "edges": builders.problems_of("edges"),
    "matrix": builders.problems_of("matrix"),
    "points": builders.problems_of("points"),
}


def layout_of(sheet: Sheet, request: Request) -> str:
    if request.format in LAYOUTS:
        return request.format
    top = sheet.rows[0]
    count = len(sheet.rows)
    width = sheet.width
    if count > 1 and set(top[1:]) == set(sheet.column(0, 1)) and not all(map(is_number, top)):
        return "matrix"
    if both(sheet, "latitude", "longitude") or both(sheet, "x", "y"):
        return "points"
    if both(sheet, "source", "target"):
        return "edges"
    numeric = [all(is_number(c) or not c for c in sheet.column(k, 1)[:100]) for k in range(width)]
    headed = not all(is_number(cell) for cell in top)
    located = request.problem in LAYOUTS["points"] or request.problem is None
    could = {
        "edges": width in (2, 3) and bool(top[0]) and (not located or not any(numeric[:2])),
        "matrix": all(numeric[1:])
        and (
            count - headed == width - (not numeric[0] or not top[0])
            or (request.problem in ("pmedian", "facility", "setcover", None))
        ),
        "points": located
        and sum(numeric) > 0
        and bool(top[0])
        and not (width > 3 and count - headed == width),
    }
    choices = [
        name for name, fits in could.items() if fits and request.problem in (None, *LAYOUTS[name])
    ]
    if len(choices) != 1:
        raise sheet.source.error(
            f"cannot tell whether the table is {' or '.join(choices or LAYOUTS)}; give --format, "
            "or name its columns (source, target, weight; or name, x, y; or name, lat, lon)",
            sheet.lines[0],
        )
    return choices[0]
