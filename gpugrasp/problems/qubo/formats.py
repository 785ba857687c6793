"""Reads QUBOs from OR-Library, Biq Mac, qbsolv and dimod files, edge lists and square matrices."""

from functools import partial

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Builders, Format, Readers
from gpugrasp.data.datasets import Edges, Grid
from gpugrasp.data.documents import Document, Request, check_count
from gpugrasp.data.matrices import asymmetric, from_entries
from gpugrasp.data.numeric import counted_triples, triples
from gpugrasp.data.tokens import Tokens
from gpugrasp.problems.qubo.problem import QUBO


def _from_edges(edges: Edges, request: Request) -> Problem:
    matrix = from_entries(edges.n, edges.u, edges.v, edges.weights, "Q")
    return QUBO(matrix, maximize=bool(request.maximize), labels=edges.labels)


def _from_matrix(grid: Grid, request: Request) -> Problem:
    matrix, labels = grid.square()
    return QUBO(matrix, maximize=bool(request.maximize), labels=labels)


def _bqp(maximize: bool, n: int, u: Ints, v: Ints, values: Host) -> QUBO:
    """An entry off the diagonal stands for its mirror image too, unless that is listed."""
    matrix = from_entries(n, u, v, values, "Q")
    if not ((u > v).any() and not len(asymmetric(matrix)[0])):
        mirror = u != v
        matrix = matrix + from_entries(n, v[mirror], u[mirror], values[mirror], "Q")
    return QUBO(matrix, maximize=maximize)


def _single(document: Document, request: Request) -> Builders:
    return [
        partial(
            _bqp,
            bool(request.maximize),
            *counted_triples(document.tokens, 0, ("variables", "entries")),
        )
    ]


def _multi(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    start = 1
    builders = []
    (count,) = tokens.header("instances")
    for _ in range(count):
        graph = counted_triples(tokens, start, ("variables", "entries"), more=True)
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
    edges = Edges(n, *triples(tokens, 0, diagonals + couplers, 0, n))
    return [partial(_from_edges, edges, request)]


def _coo(document: Document, request: Request, vartype: bytes | None = None) -> Builders:
    """Reads dimod's format. Its indices are labels, so a missing one is not a variable."""
    stated = document.find(_VARTYPE)
    if not (vartype := vartype or (stated[1].upper() if stated else None)):
        raise document.error(
            "it does not say whether its variables are spins or bits; give --format coo-spin or "
            "--format coo-binary"
        )
    tokens = document.tokens
    tokens.rows(0, max(len(tokens.widths), 1), 3, "entries")
    u, v, values = triples(tokens, 0, len(tokens.widths), 0, 2**53)
    names, ends = np.unique(np.concatenate([u, v]), return_inverse=True)
    u, v = np.split(ends, 2)
    labels = None if names[-1] == len(names) - 1 else tuple(names.tolist())

    def build() -> Problem:
        if vartype == b"BINARY":
            return _from_edges(Edges(len(names), u, v, values, labels), request)
        fields = from_entries(len(names), u, v, values, "h").diagonal()
        couplings = from_entries(len(names), u, v, values * (u != v), "J")
        return QUBO.from_ising(fields, couplings, maximize=bool(request.maximize), labels=labels)

    return [build]


_VARTYPE = rb"#[ \t]*vartype[ \t]*[:=][ \t]*(SPIN|BINARY)"
READERS = {
    "qubo": Readers(
        formats=(
            Format(
                "coo",
                _coo,
                mark=lambda document: document.suffix == ".coo" or document.find(_VARTYPE),
            ),
            Format("coo-spin", partial(_coo, vartype=b"SPIN")),
            Format("coo-binary", partial(_coo, vartype=b"BINARY")),
            Format("sparse-single", _single, header=(2,), aliases=("biqmac",)),
            Format("orlib-bqp-multi", _multi, header=(1,)),
            Format("qbsolv", _qbsolv, mark=lambda document: document.find(rb"p[ \t]+qubo")),
        ),
        edges=_from_edges,
        matrix=_from_matrix,
    )
}
