"""Reads delimited text as spreadsheets and people write it, with its titles and comments."""

import contextlib
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Set
from dataclasses import replace
from typing import Any

import numpy as np

from gpugrasp.data import headers
from gpugrasp.data.matrices import largest
from gpugrasp.data.scanner import scan
from gpugrasp.data.source import Source
from gpugrasp.errors import InputError
from gpugrasp.formats.tables import cells
from gpugrasp.formats.tables.table import Column, Table

_SAMPLE_LINES = 200
_MOST_TITLES = 10
_HEAD_BYTES = 1 << 16  # This much of a long text is enough to tell what it is.
_COMMENT = re.compile(r"#|//|%(\s|$)|%%|sep=$")


def _split(text: str, delimiter: str) -> Any:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=delimiter != "\t")


@contextlib.contextmanager
def _cells_up_to(size: int) -> Iterator[None]:
    """A cell may hold a whole shape. The csv module's limit is shared, so it is put back."""
    before = csv.field_size_limit(max(csv.field_size_limit(), min(size, 2**31 - 1)))
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _delimiter(text: str) -> str:
    """Returns the first delimiter that splits most lines into the same number of cells.

    The comma is tried after the other marks, since it may be a decimal mark between them. Blanks
    are the last resort.
    """
    if stated := re.match(r'"?sep=(.)', text, re.IGNORECASE):
        return stated[1]
    lines = text[:1_000_000].split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    sample = "\n".join(line for line in lines if line.strip()[:1] not in ("", "#", "%"))
    scores = {}
    for delimiter in "\t;|, ":
        widths = Counter(len(row) for row in _split(sample, delimiter) if len(row) > 1)
        scores[delimiter] = max(widths.values(), default=0)
    best = max(scores[d] for d in "\t;|,")
    return next(d for d in "\t;|," if scores[d] >= 0.9 * best) if 2 * best > scores[" "] else " "


def _filled_width(row: list[str]) -> int:
    return len(row) if row[-1] else max(at for at, cell in enumerate(row) if cell) + 1


def _role_count(row: list[str]) -> int:
    return sum(map(headers.has_role, row))


def _has_numbers(row: list[str]) -> bool:
    return any(cells.is_number(cell) or cells.POINT.match(cell) for cell in row)


def _is_title(row: list[str], below: list[list[str]], usual: int, delimiter: str) -> bool:
    """A title is text that does not reach across the table, or that stands above a header."""
    used = _filled_width(row)
    if all(cells.is_number(cell) for cell in row if cell):
        return False
    if used < usual and (used == 1 or used < usual - 1):
        return True
    if used > usual and _role_count(row) < 2:  # It may be a sentence that the delimiter split.
        return delimiter == " " or not _has_numbers(below[0])
    following = [cell for cell in below[0] if cell]
    could_head = not _has_numbers(following) and not any(map(cells.is_missing, following))
    if len(below) < 2 or len(following) < usual - 1 or not could_head:
        return False
    if _role_count(following) > max(1, _role_count(row)):
        return True
    return used < usual and _has_numbers(below[1])


def _without_comments(
    source: Source, rows: list[list[str]], lines: list[int], delimiter: str
) -> list[int]:
    """Returns the rows to keep. One that starts with # is data if it looks like the others."""
    comments = {
        at for at, row in enumerate(rows) if row[0][:1] in "#/%s" and _COMMENT.match(row[0])
    }
    kept = [at for at in range(len(rows)) if at not in comments]
    if not kept:
        raise source.error("it holds no table", 1)
    typical = rows[kept[-1]]
    for at in sorted(comments):
        row = rows[at]
        if (
            not row[0].startswith("#")
            or _filled_width(row) != _filled_width(typical)
            or len(row) < 2
        ):
            continue
        above_numbers = at + 1 == kept[0] and _has_numbers(rows[at + 1])
        if above_numbers and not _has_numbers(row[1:]) and _role_count(row) >= 2:
            rows[at] = [row[0].lstrip("# "), *row[1:]]  # NumPy and SNAP write a header like this.
        elif cells.is_number(typical[0]) and at > kept[0]:
            continue  # In a column of numbers, it cannot be a name.
        elif re.match(r"#+(\s|$)", row[0]):
            if delimiter == " " or not _has_numbers(row[1:]) or at < kept[0]:
                continue
            source.warn(
                f"{source.unit} {lines[at]} starts with #, but is shaped like data and read as data"
            )
        kept.append(at)
    return sorted(kept)


def _without_count(
    source: Source, rows: list[list[str]], lines: list[int], kept: list[int]
) -> list[int]:
    """Drops a lone integer above the table, after checking that it counts the rows."""
    top, rest = rows[kept[0]], [rows[at] for at in kept[1:]]
    if len(top) > 1 or not top[0].isdecimal() or len({len(row) for row in rest}) != 1:
        return kept
    count = len(rest) - (not _has_numbers(rest[0]))
    # These rows may be only the start of a long text.
    cut_short = len(source.text) > _HEAD_BYTES and lines[-1] < source.text.count(b"\n")
    if len(rest[0]) > 1 and int(top[0]) != count and not cut_short:
        raise source.error(f"it counts {top[0]} rows, but {count} follow", lines[kept[0]])
    return kept[1:] if len(rest[0]) > 1 else kept


def _pad_triangle(rows: list[list[str]]) -> None:
    """Pads the rows of a lower triangle, which may have a header, with blank cells."""
    lengths = [len(row) for row in rows]
    if len(rows) < 3 or any(b != a + 1 for a, b in itertools.pairwise(lengths[1:])):
        return
    if lengths[0] == lengths[1] - 1 or (len(rows) > 3 and lengths[0] >= lengths[-1]):
        for row in rows:
            row += [""] * (max(lengths) - len(row))


def _chart_header(rows: list[list[str]]) -> int | None:
    """Finds the row that names all the rows below it, as in a chart of distances."""
    for at, row in enumerate(rows[:_MOST_TITLES]):
        if 2 < len(row) - 1 == len(rows) - at - 1 and not _has_numbers(row):
            below = rows[at + 1 :]
            if set(row[1:]) == {each[0] for each in below} and max(
                map(_filled_width, below)
            ) <= len(row):
                return at
    return None


def tidied(
    source: Source, rows: list[list[str]], lines: list[int], delimiter: str, named: Set[str]
) -> Table:
    """Makes a table of rows that are not blank, leaving out comments, titles and blank columns."""
    kept = _without_comments(source, rows, lines, delimiter)
    kept = _without_count(source, rows, lines, kept)
    _pad_triangle([rows[at] for at in kept])
    usual = Counter(_filled_width(rows[at]) for at in reversed(kept)).most_common(1)[0][0]
    first = _chart_header([rows[at] for at in kept])
    # The short rows of a triangle would pass for titles.
    if first is not None and min(_filled_width(rows[at]) for at in kept[first:]) == 1:
        kept, width = kept[first:], len(rows[kept[first]])
        chart = [(rows[at] + [""] * width)[:width] for at in kept]
        return Table.of_rows(source, chart, [lines[at] for at in kept], delimiter, named)
    while len(kept) > 1 and _is_title(
        rows[kept[0]], [rows[at] for at in kept[1:3]], usual, delimiter
    ):
        kept = kept[1:]
    top = rows[kept[0]]
    if len(top) == usual - 1:  # R leaves out the corner cell.
        top.insert(0, "")
    # The rows of a triangle may end in blanks.
    width = max(
        usual, _filled_width(top), min(len(top), max(_filled_width(rows[at]) for at in kept))
    )
    even = []
    for at in kept:
        row = rows[at]
        if len(row) != width:
            if _filled_width(row) > width or len(row) < usual:
                raise source.error(
                    f"expected {width} cells, but found {_filled_width(row)}", lines[at]
                )
            row = row[:width] + [""] * (width - len(row))
        even.append(row)
    if not all(even[0]):
        filled = [at for at in range(width) if any(row[at] for row in even)]
        even = [[row[at] for at in filled] for row in even] if len(filled) < width else even
    return Table.of_rows(source, even, [lines[at] for at in kept], delimiter, named)


def _parsed(source: Source, text: bytes, named: Set[str]) -> Table:
    decoded = text.decode(errors="replace")
    rows, lines = [], []
    try:
        with _cells_up_to(len(decoded)):
            delimiter = _delimiter(decoded)
            reader = _split(decoded, delimiter)
            for row in reader:
                if any(row := list(map(str.strip, row))):
                    rows.append(row)
                    lines.append(reader.line_num)
    except (csv.Error, ValueError, TypeError) as error:
        raise source.error(f"it is not a table: {error}", 1) from None
    return tidied(source, rows, lines, delimiter, named)


def head(source: Source, named: Set[str] = frozenset()) -> Table:
    """Parses only the first rows of a long text."""
    text = source.text
    end = text.find(b"\n", _HEAD_BYTES) + 1 or len(text)
    if text.count(b'"', 0, end) % 2:  # That line ends inside a quoted cell.
        end = text.find(b"\n", max(text.find(b'"', end), end)) + 1 or len(text)
    return _parsed(source, text[:end], named)


def whole(source: Source, named: Set[str]) -> Table:
    if len(source.text) > _HEAD_BYTES:
        with contextlib.suppress(InputError):  # The full parse gives the error message.
            if quick := _plain_numbers(head(source, named)):
                return quick
    return _parsed(source, source.text, named)


def _plain_numbers(start: Table) -> Table | None:
    """Reads a long table of nothing but numbers with the compiled scanner, or returns None."""
    if not len(start) or not all(start.numeric) or not start.delimiter.isascii():
        return None
    text, first, mark = start.source.text, start.lines[0], start.delimiter.encode()
    offset = 0
    for _ in range(first - 1):
        offset = text.index(b"\n", offset) + 1
    if not (found := scan(text, offset, mark)):
        return None
    values, counts = found
    filled = counts > 0
    counted = re.match(rb"\s*\d+[ \t]*\n", text)  # Only the full parse checks a count of rows.
    if counted or (counts[filled] != start.width).any() or largest(values) >= 1e15:
        return None
    # The scanner takes a run of delimiters for one, and so would miss an empty cell.
    if mark != b" " and text.count(mark, offset) != len(values) - filled.sum():
        return None
    gapless = filled[first - 1 :].all()
    lines: Any = range(first, len(counts) + 1) if gapless else np.flatnonzero(filled) + 1
    columns: list[Column] = list(values.reshape(-1, start.width).T)
    return replace(start, columns=columns, lines=lines)
