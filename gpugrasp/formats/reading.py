"""Identifies the format and the problem of a file, and never guesses between two that fit.

A format is identified by its mark, which is text that no other format has. Failing that, the file
is tested for being a table, and then parsed in each format that holds nothing but numbers.
"""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, cast

from gpugrasp.core import queries
from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Builders, Format
from gpugrasp.data.distances import Rounding
from gpugrasp.data.documents import UNSTATED_ROUNDING, Document, Request, stated
from gpugrasp.data.tokens import Tokens
from gpugrasp.errors import InputError, check_choice, check_integer, unknown, warn
from gpugrasp.formats import arrays, tables
from gpugrasp.formats.dimacs import DIMACS
from gpugrasp.formats.metis import METIS
from gpugrasp.formats.tables import containers, delimited
from gpugrasp.formats.tables.cells import is_number
from gpugrasp.formats.tables.roles import check_columns
from gpugrasp.formats.tsplib import TSPLIB
from gpugrasp.problems import registry

_SHARED_FORMATS: dict[str, Format] = {
    form.name: form
    for form in (arrays.NUMPY, arrays.MATRIX_MARKET, DIMACS, TSPLIB, METIS, *tables.FORMATS)
}


@cache
def _problem_formats() -> dict[str, Format]:
    found: dict[str, Format] = {}
    for problem in registry.names():
        for form in registry.readers(problem).formats:
            others = found.get(form.name, form).problems
            found[form.name] = replace(form, problems=(*others, problem))
    return found


class _Formats(Mapping[str, Format]):
    """Every format, by name. Problems are imported only if a search passes the shared formats."""

    def __getitem__(self, name: str) -> Format:
        return _SHARED_FORMATS.get(name) or _problem_formats()[name]

    def __iter__(self) -> Iterator[str]:
        yield from _SHARED_FORMATS
        yield from _problem_formats()

    def __len__(self) -> int:
        return len(_SHARED_FORMATS) + len(_problem_formats())


FORMATS = _Formats()


def read(
    source: Any,
    problem: str | None = None,
    *,
    format: str | None = None,
    instance: int | None = None,
    size: int | None = None,
    distance_rounding: Rounding = UNSTATED_ROUNDING,
    metric: str | None = None,
    maximize: bool | None = None,
    encoding: str | None = None,
    columns: Mapping[str, Any] | None = None,
    sheet: str | None = None,
    terminals: Any = None,
    prizes: Any = None,
    start: Any = None,
    end: Any = None,
    path: bool | None = None,
    directed: bool | None = None,
) -> Problem:
    """Reads one instance. docs/formats.md lists the formats.

    Parameters
    ----------
    source
        A path, an open file, "-" for standard input, or a pandas or Polars frame.
    problem
        The kind of problem, where the file leaves it open.
    format
        The file's layout, where the file leaves it open.
    instance
        The number of the instance, from 1, where the file holds several.
    size
        The number of items to choose, for p-median and diversity.
    distance_rounding
        Whether distances between points stay as they are, or are rounded to whole numbers. If it
        is left out, a TSPLIB file's own rule applies.
    metric
        The distance function for points, if it is not the one that the file implies.
    maximize
        The sense, for problems that may have either.
    encoding
        The encoding of text that is not Unicode, such as "cp1250".
    columns
        The column of a table that has each role, such as {"demand": "POP2020"}. A column may also
        be given by its number from 1, and None says that no column has the role.
    sheet
        The name of a workbook's sheet, where several are filled.
    terminals
        The terminals' names, or a file that lists them, for a Steiner tree from a list of edges.
    prizes
        The prizes, for a prize-collecting tree from a list of edges. They are a dictionary, or a
        file with a vertex and its prize on each line.
    start
        The first city of a tour, by name or by index.
    end
        The last city of a tour, which makes it a path.
    path
        Whether a tour ends at its last city, and does not return.
    directed
        Whether the edges run one way, for a tour from a list of edges.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("source,target,weight\\na,b,3\\nb,c,4"), "maxcut").labels
    ('a', 'b', 'c')
    """
    request = Request(
        problem,
        format,
        size,
        stated(distance_rounding),
        metric,
        maximize,
        encoding,
        columns,
        sheet,
        terminals,
        prizes,
        start,
        end,
        path,
        directed,
    )
    found = instances(source, request, instance)
    if len(found) > 1:
        raise InputError(f"{source} holds {len(found)} instances; give instance=K, or use read_all")
    return found[0][1]()


def read_all(source: Any, problem: str | None = None, **options: Any) -> list[Problem]:
    """Reads every instance in a file, and returns them as a list.

    Parameters
    ----------
    source
        A path, an open file, or "-" for standard input.
    problem
        The kind of problem, where the file leaves it open.
    **options
        The options of `read`, except `instance`.
    """
    return [build() for _, build in instances(source, Request(problem, **options))]


def check_request(request: Request) -> Request:
    if request.problem is not None:
        check_choice("problem", request.problem, registry.names())
    check_columns(request.columns)
    if request.format is None:
        return request
    name = request.format
    if isinstance(name, str):
        name = next((f.name for f in FORMATS.values() if name in (f.name, *f.aliases)), name)
    if not isinstance(name, str) or name not in FORMATS:
        raise InputError(unknown("format", name, list(FORMATS)))
    if not _can_hold(FORMATS[name], request):
        raise InputError(
            f"the format {name} holds {' or '.join(FORMATS[name].problems)}, not {request.problem}"
        )
    return replace(request, format=name)


def _can_hold(form: Format, request: Request) -> bool:
    return request.problem is None or request.problem in form.problems


def instances(
    source: Any, request: Request, instance: int | None = None, name: str | None = None
) -> list[tuple[str, Callable[[], Problem]]]:
    """Returns the name of each instance, and a function that builds it."""
    check_integer("instance", instance, 1)
    request = check_request(request)
    document = Document(source, request.encoding)
    form, request = _identify(document, request)
    builders = _read(form, document, request)
    document.kept.clear()
    if instance is not None and instance > len(builders):
        raise document.error(f"there is no instance {instance}; the file holds {len(builders)}")
    name = name or document.name
    names = [f"{name}#{k}" for k in range(1, len(builders) + 1)] if len(builders) > 1 else [name]
    return [
        (name, partial(_build, document.path, request, name, build))
        for number, (name, build) in enumerate(zip(names, builders, strict=True), 1)
        if instance in (None, number)
    ]


def _build(path: str, request: Request, name: str, build: Callable[[], Problem]) -> Problem:
    readers = registry.readers(str(request.problem))
    try:
        if request.size is not None and not registry.entry(str(request.problem)).sized:
            raise InputError(f"--size has no meaning for {request.problem}")
        for option in ("terminals", "prizes", "start", "end", "path", "directed"):
            if getattr(request, option) is not None and option not in readers.extras:
                raise InputError(f"--{option} has no meaning for {request.problem}")
        problem = build()
        if request.maximize not in (None, problem.sense == "maximize"):
            raise InputError(f"{problem.kind} is always {problem.sense}d")
    except InputError as error:
        if str(error).startswith(path):  # The reader has named the file already.
            raise
        raise InputError(f"{path}: {error}") from None
    has_points = readers.points and queries.coordinates(problem)
    for option in () if has_points else ("metric", "distance_rounding"):
        if getattr(request, option) not in (None, "none"):
            warn(f"{path}: --{option.replace('_', '-')} is not used, as it gives no points")
    problem.name = name
    return problem


def _marked(document: Document, request: Request) -> Format | None:
    """Returns the format that the request names, or that the file shows by more than its shape."""
    named = FORMATS[request.format] if request.format else None
    if containers.loader_of(document):
        if named and named not in tables.FORMATS:
            raise document.error(f"it is a table, so the format {named.name} does not apply")
        return named or tables.TABLE
    if request.sheet is not None:
        raise document.error("--sheet is for workbooks, and this is none")
    marked = next((form for form in FORMATS.values() if form.mark and form.mark(document)), None)
    # For an array, the formats "points" and "matrix" only say what its rows are.
    if marked is arrays.NUMPY or (marked and request.format in ("points", "matrix")):
        return marked
    if named or marked:
        return named or marked
    if request.problem == "maxsat":
        return FORMATS["wcnf"]
    return tables.TABLE if _is_table(document, request) else None


def _identify(document: Document, request: Request) -> tuple[Format, Request]:
    marked = _marked(document, request)
    if request.columns and marked not in tables.FORMATS:
        raise document.error("--columns is for tables, and this is none")
    if marked is None:
        return _by_shape(document, request)

    if not _can_hold(marked, request):
        raise document.error(
            f"a {marked.name} file holds {' or '.join(marked.problems)}, not {request.problem}"
        )
    if request.problem is None:
        narrow = marked.possible_problems
        problems = narrow(document, request) if narrow else tuple(marked.problems)
        request = replace(request, problem=_only_problem(document, problems))
    return marked, request


def _only_problem(document: Document, problems: tuple[str, ...]) -> str:
    if len(problems) > 1:
        raise document.error(f"it could hold {' or '.join(problems)}; give --problem")
    return problems[0]


def _is_table(document: Document, request: Request) -> bool:
    """A benchmark file's first line is shorter than the others, whereas a table's are all alike."""
    if not _can_hold(tables.TABLE, request):
        return False
    if request.columns or tables.is_edge_list(document):
        return True
    named = document.suffix in (".csv", ".tsv", ".tab")
    if document.is_bare and not named:
        return _is_bare_edge_list(document, request) or _is_counted_table(document, request)
    try:
        head = delimited.head(document)
    except InputError:
        return named and not _fitting(document, request)
    top = head.header or head.row(0)
    if all(map(is_number, filter(None, top))) and top[0] and not all(top):  # Blanks pad it.
        is_triangle = not any(top[1:]) and len(head) == head.width and head.delimiter != " "
        return (named or is_triangle) and not _fitting(document, request)
    if named and all(top):
        return True
    if any(cell and not is_number(cell) for cell in top):
        return (named or len(head) + bool(head.header) > 1) and not _fitting(document, request)
    if named or head.delimiter in ",;|":
        return not _fitting(document, request)
    return _is_bare_edge_list(document, request)


def _tokens_for(form: str, document: Document, request: Request) -> Tokens | None:
    """Returns the file's numbers, if it holds only numbers and the format suits the problem."""
    try:
        return document.tokens if request.problem in FORMATS[form].problems else None
    except InputError:
        return None


def _is_counted_table(document: Document, request: Request) -> bool:
    """Returns whether a line with a count is followed by that many rows of equal length."""
    if (tokens := _tokens_for("points", document, request)) is None:
        return False
    rows = tokens.widths[1:]
    counted = len(rows) > 1 and tokens.widths[0] == 1 and tokens.values[0] == len(rows)
    return bool(counted and (rows == rows[0]).all()) and not _fitting(document, request)


def _is_bare_edge_list(document: Document, request: Request) -> bool:
    """Returns whether all lines have two numbers, or all three, and the first is not a header."""
    if (tokens := _tokens_for("edges", document, request)) is None:
        return False
    width = int(tokens.widths[0]) if len(tokens) else 0
    if width not in (2, 3) or (tokens.widths != width).any():
        return False
    (n, m, *_), rest = tokens.values[:width], tokens.values[width:].reshape(-1, width)[:, :2]
    counts = m == len(rest) or not len(rest) or (rest.min() >= 1 and rest.max() <= n)
    own = [form for form in _numeric_formats(request) if form is not METIS and width in form.header]
    return not (counts and own) and not _fitting(document, request)


def _fitting(document: Document, request: Request) -> list[Format]:
    """Returns the numeric formats that parse, preferring those whose usual header the file has."""
    fitting = []
    with contextlib.suppress(InputError):
        widths = document.tokens.widths
        for form in _numeric_formats(request) if len(widths) else ():
            with contextlib.suppress(InputError):
                if request.problem or widths[0] in form.header:
                    _read(form, document, request)
                    fitting.append(form)
    return [form for form in fitting if document.tokens.widths[0] in form.header] or fitting


def _read(form: Format, document: Document, request: Request) -> Builders:
    """Parses the file, unless identifying its format has done that already."""
    key = f"{form.name} {request.problem}"
    if key not in document.kept:
        document.kept[key] = form.read(document, request)
    return cast(Builders, document.kept[key])


def _numeric_formats(request: Request) -> list[Format]:
    return [form for form in FORMATS.values() if form.header and _can_hold(form, request)]


def _by_shape(document: Document, request: Request) -> tuple[Format, Request]:
    if not len(document.tokens):
        raise document.error("it holds no numbers", 1)
    fitting = _fitting(document, request)
    # Any file of numbers resembles a METIS file, so that reader's errors would mislead.
    candidates = [form for form in _numeric_formats(request) if form is not METIS]
    if not fitting and not candidates:
        named = ", ".join(f.name for f in FORMATS.values() if request.problem in f.problems)
        raise document.error(f"it is in none of the formats of {request.problem}: {named}", 1)
    if not fitting and len(candidates) == 1:
        fitting = candidates
    if request.problem is None:
        if not fitting:
            raise document.error(
                "it fits no known format whole; give --problem to learn where it fails"
            )
        problems = tuple(dict.fromkeys(kind for form in fitting for kind in form.problems))
        request = replace(request, problem=_only_problem(document, problems))
    if len(fitting) > 1:
        flags = " or ".join(f"--format {form.name}" for form in fitting)
        raise document.error(f"it fits {' and '.join(f.name for f in fitting)}; give {flags}")
    if fitting:
        return fitting[0], request
    # The format that parses furthest has the most useful error.
    errors = []
    for form in [
        form for form in candidates if document.tokens.widths[0] in form.header
    ] or candidates:
        try:
            form.read(document, request)
        except InputError as error:
            errors.append((error.line or 0, f"{error} (read as {form.name})"))
    raise InputError(max(errors, key=lambda each: each[0])[1])
