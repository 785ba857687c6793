"""QAPLIB's files."""

from functools import partial

from gpugrasp.data.documents import Document, Request
from gpugrasp.data.numeric import arrays_in
from gpugrasp.problems.qap.problem import QAP
from gpugrasp.protocols.readers import Builders, Format, Readers


def _qaplib(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    (n,) = tokens.header("items")
    # A few files give the best known value after n.
    start = 2 if tokens.widths[0] == 2 and len(tokens) != 1 + 2 * n * n else 1
    matrices = arrays_in(tokens, start, f"{n} items", (n, n), (n, n))
    return [partial(QAP, *matrices, maximize=bool(request.maximize))]


READERS = {"qap": Readers(formats=(Format("qaplib", _qaplib, header=(1, 2)),), arrays=QAP)}
