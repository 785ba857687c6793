"""Reads Matrix Market files, and NumPy's .npy and .npz files."""

import inspect
import io
import math
import re
import tokenize
import zlib
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Builders
from gpugrasp.data.datasets import Grid, Places
from gpugrasp.data.documents import Document, Request, check_count
from gpugrasp.data.source import expansion_limit
from gpugrasp.data.tokens import BLANKS, Tokens
from gpugrasp.errors import InputError
from gpugrasp.formats.tables.builders import Problems, SharedFormat, build, problems_of
from gpugrasp.lazy import is_sparse, scipy, zipfile
from gpugrasp.problems import registry

_BANNER = rb"%%?MatrixMarket"  # Network Repository writes only one percent sign.
# The main matrix of an archive may have any of these names.
_MAIN = ("points", "graph", "q", "matrix", "distances", "costs")
# Loading a damaged file may raise any of these, or zipfile.BadZipFile.
_LOAD_ERRORS = (
    ValueError,
    OSError,
    EOFError,
    KeyError,
    SyntaxError,
    TypeError,
    RuntimeError,
    OverflowError,
    zlib.error,
    tokenize.TokenError,
)


def _matrix_market(document: Document, request: Request) -> Builders:
    kinds = rb" matrix (coordinate|array) (real|double|integer|pattern) (general|symmetric)"
    if not (banner := document.find(_BANNER + kinds.replace(b" ", BLANKS))):
        raise document.error("expected a real, integer or pattern matrix, general or symmetric", 1)
    layout, field, symmetry = (word.lower() for word in banner.groups())
    body = document.after(banner)
    tokens = Tokens(document, body)
    if layout == b"coordinate" and (sized := _with_size_line(body, len(tokens.widths))):
        tokens = Tokens(document, sized)
    m, n = tokens.header("rows", "columns")
    check_count(document, n, "columns", document.line_of(banner) + 1)
    symmetric = symmetry == b"symmetric"
    if symmetric and m != n:
        raise tokens.error("a symmetric matrix must be square", 0)
    if layout == b"array":
        tokens.expect(2 + (n * (n + 1) // 2 if symmetric else m * n), f"{m} by {n} entries")
        if not symmetric:
            return [partial(_one_array, request, tokens.values[2:].reshape(n, m).T)]
        dense = np.zeros((n, n), tokens.values.dtype)
        upper = np.triu_indices(n)
        dense[upper] = dense[upper[::-1]] = tokens.values[2:]
        return [partial(build, request, Grid(dense))]
    count = tokens.header("rows", "columns", "entries", least=0)[2]
    width = 2 if field == b"pattern" else 3
    tokens.rows(3, count, width, "entries")
    i, j = (
        tokens.indices(slice(3 + k, None, width), 1, top, "index") for k, top in enumerate((m, n))
    )
    values = tokens.values[5::3] if width == 3 else np.ones(count, np.int64)
    if symmetric and (i < j).any() and (i > j).any():
        i, j, values = _one_triangle(tokens, i, j, values, width)
    if symmetric:
        i, j, values = (
            np.concatenate([a, b[i != j]]) for a, b in ((i, j), (j, i), (values, values))
        )
    return [partial(build, request, Grid(scipy.sparse.coo_array((values, (i, j)), shape=(m, n))))]


def _with_size_line(body: bytes, lines: int) -> bytes | None:
    """Some collections put the size line in a comment, some of them with the entries first."""
    for found in re.finditer(rb"(?m)^%[ \t]*(\d+)[ \t]+(\d+)[ \t]+(\d+)[ \t]*\n(?!%)", body[:4096]):
        a, b, c = map(int, found.groups())
        if lines in (a, c):
            size = b"%d %d %d\n" % ((a, b, c) if c == lines else (b, c, a))
            return body[: found.start()] + size + body[found.end() :]
    return None


def _one_triangle(
    tokens: Tokens, i: Ints, j: Ints, values: Host, width: int
) -> tuple[Ints, Ints, Host]:
    """A symmetric file should list one triangle. An entry that is in both counts once."""
    places = np.minimum(i, j, dtype=np.int64) * (1 + int(max(i.max(), j.max()))) + np.maximum(i, j)
    _, first, which = np.unique(places, return_index=True, return_inverse=True)
    mirrored = (i > j) != (i > j)[first][which]
    if (unequal := mirrored & (values != values[first][which])).any():
        raise tokens.error(
            "the matrix is marked symmetric, but this entry differs from its mirror image",
            3 + width * int(np.argmax(unequal)),
        )
    return i[~mirrored], j[~mirrored], values[~mirrored]


def _array(raw: bytes) -> Host:
    """Loads one array. The size in its header is checked before anything is allocated."""
    file = io.BytesIO(raw)
    npy = np.lib.format
    reader = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, _, dtype = reader(file)
    if dtype.hasobject:
        raise ValueError("it holds Python objects, which are not safe to load")
    if math.prod(shape) * max(dtype.itemsize, 1) > len(raw) - file.tell():
        raise ValueError(f"it is too short for an array of shape {shape}")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def _load_arrays(document: Document) -> dict[str, Any]:
    try:
        if document.raw.startswith(b"\x93NUMPY"):
            return {"array": _array(document.raw)}
        with zipfile.ZipFile(io.BytesIO(document.raw)) as archive:
            members = [m for m in archive.infolist() if m.filename.endswith(".npy")]
            if not members:
                raise ValueError("it has none; if it is a workbook, save the sheet as CSV")
            if sum(m.file_size for m in members) > (limit := expansion_limit(len(document.raw))):
                raise ValueError(
                    f"it expands past the limit of {limit} bytes; save it uncompressed"
                )
            arrays = {
                m.filename[:-4].lower(): _array(archive.open(m).read(m.file_size)) for m in members
            }
        if {"format", "shape", "data"} <= arrays.keys():  # scipy.sparse.save_npz wrote it.
            for count in arrays["shape"].tolist():
                check_count(document, count, "rows or columns", 1)
            matrix = scipy.sparse.load_npz(io.BytesIO(document.raw))
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
            return {"array": matrix}
    except InputError:
        raise
    except (*_LOAD_ERRORS, zipfile.BadZipFile) as error:
        raise document.error(f"cannot load NumPy arrays: {error}") from None
    return arrays


def _one_array(request: Request, array: Any, **more: Any) -> Problem:
    if array.ndim != 2:
        raise InputError(f"expected a matrix, but the array has shape {array.shape}")
    points = request.format == "points"
    oblong = array.shape[0] != array.shape[1] and not is_sparse(array)
    if request.problem in problems_of("points") and oblong and request.format != "matrix":
        if not points and registry.readers(str(request.problem)).rectangular:
            raise InputError("the array could be points or costs; give --format points or matrix")
        points = True
    labels = more.pop("labels", None)
    return build(
        request, Places(array, labels, more) if points else Grid(array, None, labels, more)
    )


def _named(request: Request, arrays: dict[str, Any]) -> Problem:
    """Builds a problem from arrays that are named after the arguments of its constructor."""
    given = {key: a.item() if a.ndim == 0 else a for key, a in arrays.items()}
    if "labels" in given:
        given["labels"] = tuple(np.ravel(given["labels"]).tolist())
    constructor = registry.readers(str(request.problem)).arrays
    if constructor is None:
        main = (
            next(iter(arrays))
            if len(arrays) == 1
            else next((k for k in _MAIN if k in arrays), None)
        )
        known = {main, "size", "demand", "opening_costs", "costs", "labels"}
        if main is None or given.keys() - known:
            raise InputError(f"cannot tell what the arrays {', '.join(arrays)} are for")
        if main in ("points", "costs", "distances"):
            request = replace(request, format="points" if main == "points" else "matrix")
        if request.format == "points" and request.problem not in problems_of("points"):
            raise InputError(f"points make no {request.problem} problem")
        return _one_array(request, arrays[main], **{k: a for k, a in given.items() if k != main})
    only = next(iter(arrays.values()))
    stacked = tuple(only) if len(arrays) == 1 and only.ndim == 3 else ()
    signature = inspect.signature(constructor)
    if stacked and sum(p.default is p.empty for p in signature.parameters.values()) == 1:
        # The constructor's one required argument has three axes.
        stacked = (only,)
    named = {} if stacked else given
    if request.maximize is not None and registry.entry(str(request.problem)).either_sense:
        named["maximize"] = request.maximize
    try:
        signature.bind(*stacked, **named)
    except TypeError as error:
        raise InputError(f"the arrays do not make a {request.problem} problem: {error}") from None
    return constructor(*stacked, **named)


def possible_problems(document: Document, request: Request) -> tuple[str, ...]:
    """Returns the problems that the names of the arrays allow."""
    arrays = _load_arrays(document)
    # One array named costs is usually a matrix, which several problems can be made of.
    flat = len(arrays) == 1 and all(np.ndim(array) < 3 for array in arrays.values())
    if fitting := tuple(
        name for name in problems_of("arrays") if _takes(name, arrays) and not flat
    ):
        return fitting
    return ("facility",) if "opening_costs" in arrays else tuple(problems_of("matrix"))


def _takes(problem: str, names: Iterable[str]) -> bool:
    constructor: Any = registry.readers(problem).arrays
    try:
        inspect.signature(constructor).bind(**dict.fromkeys(names))
    except TypeError:
        return False
    return True


NUMPY = SharedFormat(
    "numpy",
    lambda document, request: [partial(_named, request, _load_arrays(document))],
    mark=lambda document: document.raw.startswith((b"\x93NUMPY", b"PK\x03\x04")),
    aliases=("npy", "npz"),
    problems=problems_of("matrix", "points", "arrays"),
    possible_problems=possible_problems,
)
MATRIX_MARKET = SharedFormat(
    "matrix-market",
    _matrix_market,
    mark=lambda document: document.find(_BANNER),
    aliases=("mtx",),
    problems=Problems(
        lambda name: name in problems_of("matrix") and not registry.readers(name).needs
    ),
)
