"""A table, stored by columns. Every tabular file or frame becomes one before it is interpreted."""

import contextlib
import itertools
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data import headers
from gpugrasp.data.source import Source
from gpugrasp.errors import InputError
from gpugrasp.formats.tables import cells

# A column holds cells of text, or numbers that need no parsing.
Column: TypeAlias = "list[str] | Host"

_SAMPLE = 200  # This many rows are enough to show what a column holds.
_TOTAL = re.compile(r"(grand |sub)?(totals?|totale|totaal|sum|summe|gesamt):?", re.IGNORECASE)
_YES = ("1", "yes", "y", "true", "x")
_NO = ("", "0", "no", "n", "false")
# These words head a column of labels, and are not labels themselves.
_CORNERS = (
    "customer client name id origin from zone set element site facility town city worker agent "
    "job task"
)


@dataclass(frozen=True)
class Table:
    source: Source
    header: list[str] | None
    columns: list[Column]
    lines: Sequence[int]  # Each row below the header is on this line of the file.
    header_line: int | None = 1
    delimiter: str = ""
    # The format itself gives these columns their roles.
    known: Mapping[str, int] = field(default_factory=dict)
    # If it is true, the format lists each edge from both ends, and it counts once.
    undirected: bool = False
    # If the format says so, this tells whether the shapes are in degrees.
    geographic: bool | None = None

    _spellings: dict[str, str] = field(default_factory=dict, init=False)

    @classmethod
    def of_rows(
        cls,
        source: Source,
        rows: list[list[str]],
        lines: list[int],
        delimiter: str,
        named: Set[str],
    ) -> "Table":
        """Takes rows of equal length. `named` holds the names of columns that the user gave."""
        if _has_labels_at_the_bottom(rows):
            rows = [rows[-1], *rows[:-1]]
            lines = [lines[-1], *lines[:-1]]
        first = int(_is_header(rows, named))
        columns: list[Column] = [list(column[first:]) for column in zip(*rows, strict=True)]
        return cls(source, rows[0] if first else None, columns, lines[first:], lines[0], delimiter)

    def with_first_row_as_header(self) -> "Table":
        return replace(
            self, header=self.row(0), columns=[c[1:] for c in self.columns], lines=self.lines[1:]
        )

    def only(self, rows: list[int]) -> "Table":
        columns = [[c[at] for at in rows] if isinstance(c, list) else c[rows] for c in self.columns]
        return replace(self, columns=columns, lines=[self.lines[at] for at in rows])

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return len(self.columns)

    def name(self, column: int) -> str:
        """Returns the name by which --columns takes it: its header, or else its number from 1."""
        header = self.header[column] if self.header else ""
        return header if header and (self.header or []).count(header) == 1 else str(column + 1)

    def error(self, message: str, row: int | None = None) -> InputError:
        """Returns an error at the line of a row, or else at the header."""
        return self.source.error(message, self.header_line if row is None else self.lines[row])

    def row(self, at: int) -> list[str]:
        return [self.text(column, slice(at, at + 1 or None))[0] for column in range(self.width)]

    def text(self, column: int, rows: slice = slice(None)) -> list[str]:
        values = self.columns[column][rows]
        return values if isinstance(values, list) else list(map(cells.written, values.tolist()))

    def labels(self, column: int) -> list[str]:
        """Returns a column's cells, with one spelling for those that are equivalent in Unicode."""
        return self.respelled(self.text(column))

    def respelled(self, labels: list[str]) -> list[str]:
        if "".join(labels).isascii():
            return labels
        return [self._spellings.setdefault(unicodedata.normalize("NFC", x), x) for x in labels]

    @cached_property
    def numeric(self) -> list[bool]:
        """A flag for each column, which is true if the column holds numbers."""
        return [
            not isinstance(column, list) or cells.mostly_numbers(column[:_SAMPLE])
            for column in self.columns
        ]

    @cached_property
    def _grouping(self) -> str | None:
        texts = [column for column in self.columns if isinstance(column, list)]
        if not any("," in "".join(column) for column in texts):
            return None
        return cells.grouping_mark(list(itertools.chain(*texts)), self.delimiter)

    def numbers(self, column: int, what: str, blank: str = "") -> Host:
        """Parses a column, as int64 if every cell is an integer. An empty cell counts as
        `blank`."""
        values = self.columns[column]
        if not isinstance(values, list) and not (
            values.dtype.kind == "f" and np.isnan(values).any()
        ):
            return values
        texts = [cell or blank for cell in self.text(column)]
        joined = "".join(texts)
        plain = joined.isascii() and not re.search(r"[^-+\d.eE]", joined)
        if plain and not ("." in joined and self._grouping == "."):
            for dtype in (np.int64, np.float64):
                with contextlib.suppress(ValueError, OverflowError):
                    return np.array(texts, dtype)
        parsed = []
        for row, cell in enumerate(texts):
            try:
                parsed.append(cells.number(cell, self._grouping, what))
            except ValueError as error:
                raise self.error(str(error), row) from None
        return np.array(parsed)

    def finite(self, column: int, what: str) -> Host:
        values = self.numbers(column, what)
        if values.dtype.kind == "f" and not np.isfinite(values).all():
            raise self.error(f"{what} must be finite", int(np.argmin(np.isfinite(values))))
        return values

    def extra(self, column: int, role: str) -> Host:
        """Parses a column of demands, of costs, or of yes and no."""
        if role != "must_open":
            return self.finite(column, self.name(column))
        marks = [cell.lower() for cell in self.text(column)]
        for row, mark in enumerate(marks):
            if mark not in _YES + _NO:
                raise self.error(f"{self.name(column)} is {mark!r}; write yes or no", row)
        return np.isin(marks, _YES)

    def counts_rows(self, column: int) -> bool:
        """Returns whether a column goes up by one from row to row, as an index does."""
        sample = self.text(column, slice(_SAMPLE))
        if len(sample) < 4 or not all(re.fullmatch(r"[0-9]{1,15}", cell) for cell in sample):
            return False
        return bool((np.diff(np.array(sample, np.int64)) == 1).all())

    def refuse_totals(self) -> None:
        """Refuses a last row that is called a total and holds sums, lest it be read as data."""
        last = self.row(-1) if len(self) > 2 else []
        name = next((cell for cell in last if _TOTAL.fullmatch(cell)), None)
        for column, cell in enumerate(last if name else ()):
            if self.numeric[column] and cells.is_number(cell):
                *above, total = self.numbers(column, "a cell", "0").tolist()
                if np.count_nonzero(above) > 1 and math.isclose(sum(above), total, rel_tol=1e-3):
                    raise self.error(
                        f"the row {name!r} adds up those above it; "
                        "delete it, or rename it if it is data",
                        -1,
                    )


def _has_labels_at_the_bottom(rows: list[list[str]]) -> bool:
    top, bottom = rows[0], rows[-1]
    if len(rows) < 3 or any(map(cells.is_number, bottom)) or not all(bottom[1:-1]):
        return False
    distinct = len(set(bottom)) == len(bottom) and not any(map(cells.is_missing, bottom[1:-1]))
    return distinct and len(top) > 2 and all(map(cells.is_number, top[1:-1]))


def _is_word(cell: str) -> bool:
    """Returns whether a cell is text, and not a number, a damaged number or a missing value."""
    wordy = re.search(r"^[^-+.\d]|\D{3}", cell)
    return bool(wordy) and not cells.is_number(cell) and cell.lower() != "nan"


def _is_corner(cell: str) -> bool:
    words = headers.words(cell)
    plain = bool(words) and words[0] in _CORNERS.split() and not re.search(r"\d", cell)
    return plain or "\\" in cell


def _is_header(rows: list[list[str]], named: Set[str]) -> bool:
    top, below = rows[0], rows[1 : 1 + _SAMPLE]
    texts = [not cells.is_number(cell) for cell in top]
    if any(cell in named for cell in itertools.compress(top, texts)):
        return True
    if not top[0] and all(top[1:]):  # The corner of a labelled matrix is blank.
        return True
    side = {row[0] for row in rows[1 : len(top) + 1]}
    if len(top) > 2 and texts[0] and set(top[1:]) == side:
        return True
    numeric = map(cells.mostly_numbers, zip(*below, strict=True))
    over_numbers = list(itertools.compress(top, numeric))
    worded = list(filter(_is_word, over_numbers))
    if worded and not any(map(cells.is_number, over_numbers)):
        return True
    if all(texts):
        shaped = any(headers.key(cell) in headers.GEOMETRIES for cell in top)
        if below and any(map(cells.POINT.match, below[0])):
            return not any(map(cells.POINT.match, top))
        return shaped or sum(map(headers.has_role, top)) >= min(2, len(top))
    # Numbers may label the columns of a matrix. Then the corner, or a margin, shows it.
    are_labels = len(set(top)) == len(top) and not any("." in cell for cell in top[1:])
    if are_labels and _is_corner(top[0]):
        return True
    if any(map(headers.has_role, worded)) or 2 * len(worded) > len(over_numbers):
        return True
    return len(top) > 3 and worded == top[:1]
