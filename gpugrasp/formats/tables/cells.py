"""Parses numbers as people and spreadsheets write them in a cell."""

import re
from collections.abc import Iterable

_NUMBER = re.compile(
    r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE | re.ASCII
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{point}\d*)?", re.ASCII)
    for mark, point in (",.", ".,")
}
_SPACED = re.compile(r"[-+]?\d{1,3}([ '\u00a0\u202f\u2019]\d{3})+([.,]\d*)?", re.ASCII)
COORDINATE = r"([-+]?\d+\.?\d*(?:e[-+]?\d+)?)"
# This is a point in well-known text (WKT). `match` accepts the start of one, even if the rest is
# damaged. `fullmatch` gives x and y, and a third group if a third coordinate follows.
POINT = re.compile(
    rf"(?:SRID=\d+;)?POINT ?Z? ?\( ?(?=[-+\d])(?:{COORDINATE} {COORDINATE}( [-+\d])?[^()]*\))?",
    re.IGNORECASE,
)
_MISSING = frozenset(["", "na", "n/a", "nan", "null", "none", "#n/a", "\\n", *"-\u2013\u2014?"])


def _normalised(cell: str) -> str:
    cell = cell.replace("\u2212", "-")
    return re.sub(r"[^-+\d.,]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_number(cell: str) -> bool:
    cell = _normalised(cell)
    return len(cell) < 400 and any(p.fullmatch(cell) for p in (_NUMBER, *_GROUPED.values()))


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def mostly_numbers(cells: Iterable[str]) -> bool:
    """A few other cells among numbers are taken as mistakes, which are reported later."""
    numeric = [is_number(cell) for cell in cells if not is_missing(cell)]
    return any(numeric) and 2 * sum(numeric) >= len(numeric)


def grouping_mark(cells: list[str], delimiter: str) -> str | None:
    """Returns the thousands separator, if some cell shows which mark it is."""
    commas = [_normalised(cell) for cell in cells if "," in cell and is_number(cell)]
    if not commas:
        return None
    if any(not _GROUPED[","].fullmatch(cell) for cell in commas):
        return "."
    if any("." in cell or cell.count(",") > 1 for cell in commas):
        return ","
    if delimiter == ";":
        return "."
    points = (cell for cell in cells if "." in cell and _NUMBER.fullmatch(cell))
    return "," if any(not _GROUPED["."].fullmatch(cell) for cell in points) else None


def number(given: str, grouping: str | None, what: str) -> float:
    """Parses a cell, or raises ValueError with the reason."""
    if not is_number(given):
        raise ValueError(f"{what} is {given[:40]!r}, not a number")
    cell = _normalised(given)
    if "," in cell and grouping is None:
        raise ValueError(
            f"the comma in {given} could mark decimals or thousands; write {what} with a "
            "decimal point and no grouping"
        )
    if grouping and _GROUPED[grouping].fullmatch(cell):
        cell = cell.replace(grouping, "")
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"{what} is {given!r}, unlike the file's other numbers")
    cell = cell.replace(",", ".")
    return int(cell) if cell.lstrip("+-").isdigit() and len(cell) < 19 else float(cell)


def written(value: object) -> str:
    """Returns a value of a frame or a workbook as the cell that a CSV file would hold."""
    if isinstance(value, float):
        return (
            ""
            if value != value
            else str(int(value))
            if value % 1 == 0 and abs(value) < 1e15
            else repr(float(value))
        )
    if isinstance(value, bool):
        return str(int(value))
    text = str(value).strip()
    return "" if value is None or (text in ("<NA>", "NaT") and not isinstance(value, str)) else text
