"""Reads QAPLIB's files, which hold n, the flows and the distances."""

from functools import partial

from gpugrasp.core.readers import Builders, Format, Readers
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.numeric import arrays_in
from gpugrasp.problems.qap.problem import QAP


def _qaplib(document: Document, request: Request) -> Builders:
    tokens = document.tokens
    (n,) = tokens.header("items")
    # A few files give the best known value after n.
    start = 2 if tokens.widths[0] == 2 and len(tokens) != 1 + 2 * n * n else 1
    # Others give it on a line of its own at the end.
    ends_with_value = n > 1 and len(tokens) == start + 2 * n * n + 1 and tokens.widths[-1] == 1
    shapes = [(n, n), (n, n), (1,)] if ends_with_value else [(n, n), (n, n)]
    flow, distance, *_ = arrays_in(tokens, start, f"{n} items", *shapes)
    if ends_with_value:
        document.warn(
            f"its last number, {tokens.values[-1]}, is taken as a known value, and not used"
        )
    return [partial(QAP, flow, distance, maximize=bool(request.maximize))]


READERS = {"qap": Readers(formats=(Format("qaplib", _qaplib, header=(1, 2)),), arrays=QAP)}
