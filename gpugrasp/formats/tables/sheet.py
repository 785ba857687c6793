"""Delimited text as spreadsheets and people write it, split into cells."""

import csv
import io
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data.source import Source

_NUMBER = re.compile(
    r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|[-+]?inf(inity)?", re.IGNORECASE | re.ASCII
)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{point}\d*)?", re.ASCII)
    for mark, point in (",.", ".,")
}
_SPACED = re.compile(r"[-+]?\d{1,3}([ '\u00a0\u202f\u2019]\d{3})+([.,]\d*)?", re.ASCII)
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt):?", re.IGNORECASE)
_SAMPLE_LINES = 200


def _tidy(cell: str) -> str:
    cell = cell.replace("\u2212", "-")
    return re.sub(r"[^-+\d.,]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_number(cell: str) -> bool:
    cell = _tidy(cell)
    return len(cell) < 400 and any(p.fullmatch(cell) for p in (_NUMBER, *_GROUPED.values()))


def _split(text: str, delimiter: str) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")


def _delimiter(text: str) -> str:
    """The first that splits most lines alike. A comma is last but for blanks, as it may be a
    decimal mark between the others."""
    if stated := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return stated[1]
    lines = [
        line for line in text[:1_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES] if line.strip()
    ]
    sample = "\n".join(line for line in lines if not line.lstrip().startswith("#"))
    scores = {}
    for delimiter in "\t;|, ":
        widths = Counter(len(row) for row in _split(sample, delimiter) if len(row) > 1)
        scores[delimiter] = max(widths.values(), default=0)
    best = max(scores[d] for d in "\t;|,")
    return next(d for d in "\t;|," if scores[d] >= 0.9 * best) if 2 * best > scores[" "] else " "


@dataclass
class Sheet:
    """Rows of equal length, without titles, comments, blank rows and blank columns."""

    source: Source
    rows: list[list[str]]
    lines: list[int]
    delimiter: str

    @classmethod
    def of(cls, source: Source, text: bytes) -> "Sheet":
        decoded = text.decode(errors="replace")
        rows = []
        lines = []
        try:
            delimiter = _delimiter(decoded)
            reader = _split(decoded, delimiter)
            for row in reader:
                cells = [cell.strip() for cell in row]
                if any(cells) and not re.match(r"#+(\s|$)|//|%(\s|$)|sep=$", cells[0]):
                    rows.append(cells)
                    lines.append(reader.line_num)
        except (csv.Error, ValueError, TypeError) as error:
            raise source.error(f"it is not a table: {error}", 1) from None
        if not rows:
            raise source.error("it holds no table", 1)
        used = [max(k for k, cell in enumerate(row) if cell) + 1 for row in rows]
        usual = Counter(reversed(used)).most_common(1)[0][0]
        start = 0  # a title is text that does not reach across the table
        while start < len(rows) - 1 and _is_title(rows[start], used[start], usual, delimiter):
            start += 1
        kept = [
            k
            for k in range(start, len(rows))
            if not (rows[k][0].startswith("#") and used[k] != usual)
        ]
        if not kept:
            raise source.error("it holds no table", 1)
        width = max(usual, used[kept[0]])
        for k in kept:
            if used[k] > width or (
                len(rows[k]) < usual and (k != kept[0] or len(rows[k]) != usual - 1)
            ):
                raise source.error(f"expected {width} cells, but found {used[k]}", lines[k])
        if len(rows[kept[0]]) == usual - 1:  # R leaves out the corner cell
            rows[kept[0]].insert(0, "")
        rows = [rows[k][:width] + [""] * (width - len(rows[k])) for k in kept]
        if not all(rows[0]):
            filled = [c for c in range(width) if any(row[c] for row in rows)]
            rows = [[row[c] for c in filled] for row in rows] if len(filled) < width else rows
        return cls(source, rows, [lines[k] for k in kept], delimiter)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def column(self, index: int, first: int) -> list[str]:
        return [row[index] for row in self.rows[first:]]

    def refuse_totals(self) -> None:
        """A last row of sums would pass for one more town. Its name alone proves nothing."""
        name = next(cell for cell in self.rows[-1] if cell)
        if len(self.rows) < 3 or not _TOTAL.fullmatch(name):
            return
        for cells in zip(*self.rows, strict=True):
            if is_number(cells[-1]):
                pairs = zip(cells, self.lines, strict=True)
                *above, last = (self._number(c, "a cell", at) for c, at in pairs if is_number(c))
                if np.count_nonzero(above) > 1 and math.isclose(sum(above), last, rel_tol=1e-3):
                    raise self.source.error(
                        f"the row {name!r} adds up those above it; delete it, or rename it if it "
                        "is data",
                        self.lines[-1],
                    )

    @cached_property
    def _grouping(self) -> str | None:
        """The mark between thousands, if some cell shows which it is."""
        cells = [_tidy(c) for row in self.rows for c in row if "," in c and is_number(c)]
        if any(not _GROUPED[","].fullmatch(cell) for cell in cells):
            return "."
        if any("." in cell or cell.count(",") > 1 for cell in cells):
            return ","
        if self.delimiter == ";" and cells:
            return "."
        plain = (c for row in self.rows for c in row if "." in c and _NUMBER.fullmatch(c))
        return "," if any(not _GROUPED["."].fullmatch(cell) for cell in plain) else None

    def numbers(self, index: int, first: int, what: str, blank: str | None = None) -> Host:
        """A column from row `first` on, in int64 if every cell is written whole."""
        cells = [cell or blank or "" for cell in self.column(index, first)]
        joined = "".join(cells)
        if (
            joined.isascii()
            and not re.search(r"[^-+\d.eE]", joined)
            and not ("." in joined and self._dots_group)
        ):
            for dtype in (np.int64, np.float64):
                try:
                    return np.array(cells, dtype)
                except (ValueError, OverflowError):
                    continue
        values = [
            self._number(cell, what, line)
            for cell, line in zip(cells, self.lines[first:], strict=True)
        ]
        return np.array(values)

    @cached_property
    def _dots_group(self) -> bool:
        return any("," in cell for row in self.rows for cell in row) and self._grouping == "."

    def _number(self, given: str, what: str, line: int) -> float:
        if not is_number(given):
            raise self.source.error(f"{what} is {given[:40]!r}, not a number", line)
        cell = _tidy(given)
        if "," in cell and self._grouping is None:
            raise self.source.error(
                f"the comma in {given} could mark decimals or thousands; write {what} with a "
                "decimal point and no grouping",
                line,
            )
        if self._grouping and _GROUPED[self._grouping].fullmatch(cell):
            cell = cell.replace(self._grouping, "")
        if not _NUMBER.fullmatch(cell):
            raise self.source.error(f"{what} is {given!r}, unlike the file's other numbers", line)
        cell = cell.replace(",", ".")
        return int(cell) if cell.lstrip("+-").isdigit() and len(cell) < 19 else float(cell)


def _is_title(row: list[str], used: int, usual: int, delimiter: str) -> bool:
    if all(is_number(cell) for cell in row if cell):
        return False
    if delimiter == " " and used > usual:
        return True
    return used < usual and (used == 1 or used < usual - 1)
