"""A table with a row for each edge."""

import re
from functools import partial

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.data.datasets import Edges
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.labels import Labels
from gpugrasp.data.tokens import Tokens
from gpugrasp.formats import builders
from gpugrasp.formats.tables.columns import both, find, finite
from gpugrasp.formats.tables.sheet import Sheet, is_number
from gpugrasp.protocols.readers import Builders


def _edge_columns(sheet: Sheet) -> tuple[list[int], int]:
    """Of the two ends and of any weight, and the first row of data."""
    if ends := both(sheet, "source", "target"):
        weight = find(sheet, "weight")
        others = [k for k in range(sheet.width) if k not in ends and sheet.rows[0][k]]
        if weight is None and len(others) > 1:
            raise sheet.source.error(
                "cannot tell which column is the weight; name it weight", sheet.lines[0]
            )
        return ends + (others if weight is None else [weight]), 1
    if sheet.width not in (2, 3):
        raise sheet.source.error(
            "an edge list has two or three columns, or names source and target", sheet.lines[0]
        )
    top = sheet.rows[0]
    if sheet.width == 3:
        return [0, 1, 2], int(
            bool(top[2]) and not re.search(r"^[-+.]?\d|^nan$|^inf", top[2], re.IGNORECASE)
        )
    later = {cell for row in sheet.rows[1:] for cell in row}
    if later and all(map(is_number, later)) and not any(map(is_number, top)):
        return [0, 1], 1
    if later and not later & set(top) and not all(map(is_number, top)):
        sheet.source.warn(
            f"line {sheet.lines[0]} is read as an edge; a header must say source and target"
        )
    return [0, 1], 0


def _numbered(ends: Ints) -> tuple[Ints, Labels]:
    """Labels that are all plain numbers keep their numeric order."""
    if ends.max() > 4 * ends.size:
        names, index = np.unique(ends, return_inverse=True)
        return index.reshape(ends.shape), tuple(map(str, names.tolist()))
    present = np.bincount(ends.ravel()) > 0
    return (np.cumsum(present) - 1)[ends], tuple(map(str, np.flatnonzero(present).tolist()))


def read(sheet: Sheet, request: Request) -> Builders:
    columns, first = _edge_columns(sheet)
    cells = [row[k] for row in sheet.rows[first:] for k in columns[:2]]
    if not cells or "" in cells:
        line = sheet.lines[first + cells.index("") // 2] if cells else sheet.lines[0]
        raise sheet.source.error("an edge needs a label at each end", line)
    labels: Labels = tuple(dict.fromkeys(cells))
    if all(re.fullmatch(r"0|[1-9][0-9]{0,14}", label) for label in dict.fromkeys(cells)):
        ends, labels = _numbered(np.array(cells, np.int64))
    else:
        index = {label: at for at, label in enumerate(labels)}
        ends = np.array([index[cell] for cell in cells])
    weights = (
        finite(sheet, columns[2], first, "the weight")
        if columns[2:]
        else np.ones(len(cells) // 2, int)
    )
    return [
        partial(builders.build, request, Edges(len(labels), ends[::2], ends[1::2], weights, labels))
    ]


def read_plain(document: Document, head: Sheet, request: Request) -> Builders | None:
    """A long list of numbers needs no cells, and goes through the tokenizer instead."""
    columns, first = _edge_columns(head)
    if columns != list(range(head.width)) or len(head.rows) <= first:
        return None
    skipped = head.lines[first] - 1
    mark = head.delimiter.encode()
    body = b"\n" * skipped + document.text.split(b"\n", skipped)[-1].replace(mark, b" ")
    if body.translate(None, b"0123456789 \n.-"):
        return None
    codes = np.frombuffer(b"\n" + body, np.uint8)
    if ((codes[:-2] <= 32) & (codes[1:-1] == 48) & (codes[2:] >= 48)).any():  # 007 is not 7
        return None
    if b"." in body and re.search(rb"(?m)^ *(?:\d+ +)?[-\d]*\.", body):
        return None
    tokens = Tokens(document, body, titled=False)
    tokens.rows(0, len(tokens.widths), head.width, "edges")
    table = tokens.values.reshape(-1, head.width)
    if table[:, :2].min() < 0 or table[:, :2].max() >= 1e15:
        return None
    ends, labels = _numbered(table[:, :2].astype(np.int64))
    weights = table[:, 2] if head.width == 3 else np.ones(len(table), int)
    return [
        partial(
            builders.build, request, Edges(len(labels), ends[:, 0], ends[:, 1], weights, labels)
        )
    ]
