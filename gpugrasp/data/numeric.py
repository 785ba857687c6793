"""Layouts of plain numbers that several formats share."""

import math
import re

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.documents import Document
from gpugrasp.data.matrices import first_true
from gpugrasp.data.tokens import Tokens


def arrays_in(
    tokens: Tokens, start: int, claim: str, *shapes: tuple[int, ...], more: bool = False
) -> list[Host]:
    """Reads consecutive arrays of these shapes, however they are spread over lines."""
    tokens.expect(start + sum(map(math.prod, shapes)), claim, more)
    arrays = []
    for shape in shapes:
        arrays.append(tokens.values[start : start + math.prod(shape)].reshape(shape))
        start += math.prod(shape)
    return arrays


def triples(
    tokens: Tokens, start: int, m: int, low: int, n: int, width: int = 3
) -> tuple[Ints, Ints, Host]:
    """Reads m lines of two indices, which count from `low`, and a weight, which defaults to 1."""
    end = start + width * m
    u, v = (tokens.indices(slice(start + k, end, width), low, n - 1 + low, "index") for k in (0, 1))
    return u, v, tokens.values[start + 2 : end : 3] if width == 3 else np.ones(m, np.int64)


def counted_triples(
    tokens: Tokens, start: int, what: tuple[str, str], more: bool = False
) -> tuple[int, Ints, Ints, Host]:
    n, m = tokens.header(*what, start=start, least=0)
    width = 2 if what[1] == "edges" and (tokens.widths == 2).all() else 3
    if not start and tokens.widths[0] != 2:
        hint = "; if the file is a bare list of edges, give --format edges"
        raise tokens.error(
            f"expected the header `{' '.join(what)}`{hint * int(tokens.widths[0] == 3)}", 0
        )
    tokens.rows(start + 2, m, width, what[1], more)
    return n, *triples(tokens, start + 2, m, 1, n, width)


COUNT = rb"[ \t]+(\d{1,30})"


def dimacs_header(document: Document, start: bytes, rest: bytes, expected: str) -> re.Match[bytes]:
    if not (header := document.find(start + rest + rb"[ \t]*(?:[#%].*)?$")):
        found = document.find(start)
        raise document.error(f"expected `{expected}`", document.line_of(found) if found else 1)
    return header


def check_numbered(tokens: Tokens, start: int, width: int, count: int, what: str) -> None:
    numbers = tokens.values[start::width]
    wrong = numbers != np.arange(count) + min(max(numbers[0], 0), 1)
    if (at := first_true(wrong)) is not None:
        raise tokens.error(f"{what} {numbers[at]:.15g} is out of order", start + at * width)
