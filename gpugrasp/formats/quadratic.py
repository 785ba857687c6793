"""Max-cut and QUBO files: rudy, OR-Library and Biq Mac, and qbsolv."""

from functools import partial

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.formats.base import Builders, Document, Format, Request, check_count
from gpugrasp.formats.builders import from_edges
from gpugrasp.formats.tokens import Tokens
from gpugrasp.problems.matrices import asymmetric, from_entries
from gpugrasp.problems.qubo import QUBO


def triples(
    tokens: Tokens, start: int, m: int, low: int, n: int, width: int = 3
) -> tuple[Ints, Ints, Host]:
    """m lines of two indices, from `low`, and a weight that is 1 if there is none."""
    end = start + width * m
    u, v = (tokens.indices(slice(start + k, end, width), low, n - 1 + low, "index") for k in (0, 1))
    return u, v, tokens.values[start + 2 : end : 3] if width == 3 else np.ones(m, np.int64)


def _graph(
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


def _rudy(document: Document, request: Request) -> Builders:
    return [partial(from_edges, request, *_graph(document.tokens, 0, ("vertices", "edges")), None)]


def _bqp(maximize: bool, n: int, u: Ints, v: Ints, values: Host) -> QUBO:
    """An entry off the diagonal stands for its mirror image too, unless that is listed."""
    matrix = from_entries(n, u, v, values, "Q")
    if not ((u > v).any() and not len(asymmetric(matrix)[0])):
        mirror = u != v
        matrix = matrix + from_entries(n, v[mirror], u[mirror], values[mirror], "Q")
    return QUBO(matrix, maximize=maximize)


def _single(document: Document, request: Request) -> Builders:
    return [
        partial(_bqp, bool(request.maximize), *_graph(document.tokens, 0, ("variables", "entries")))
    ]


def _multi(document: Document, request: Request) -> Builders:
    tokens, start, builders = document.tokens, 1, []
    (count,) = tokens.header("instances")
    for _ in range(count):
        graph = _graph(tokens, start, ("variables", "entries"), more=True)
        builders.append(partial(_bqp, request.maximize is not False, *graph))
        start += 2 + 3 * len(graph[1])
    tokens.expect(start, f"{count} instances")
    return builders


def _qbsolv(document: Document, request: Request) -> Builders:
    if not (header := document.find(rb"p[ \t]+qubo[ \t]+\S+" + rb"[ \t]+(\d{1,30})" * 3)):
        found = document.find(rb"p[ \t]")
        raise document.error(
            "expected `p qubo 0 variables diagonals couplers`",
            document.line_of(found) if found else 1,
        )
    n, diagonals, couplers = map(int, header.groups())
    check_count(document, n, "variables", document.line_of(header))
    tokens = Tokens(document, document.after(header), titled=False)
    tokens.rows(0, diagonals + couplers, 3, "entries")
    return [partial(from_edges, request, n, *triples(tokens, 0, diagonals + couplers, 0, n), None)]


FORMATS = (
    Format("rudy", ("maxcut",), _rudy, header=(2,)),
    Format("sparse-single", ("qubo",), _single, header=(2,)),
    Format("orlib-bqp-multi", ("qubo",), _multi, header=(1,)),
    Format("qbsolv", ("qubo",), _qbsolv, lambda document: document.find(rb"p[ \t]+qubo")),
)
