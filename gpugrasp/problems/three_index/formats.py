"""Reads files that give n, and then the n^3 costs."""

from functools import partial

from gpugrasp.core.readers import Builders, Format, Readers
from gpugrasp.data.documents import Document, Request
from gpugrasp.data.numeric import arrays_in
from gpugrasp.problems.three_index.problem import ThreeIndexAssignment


def _ap3(document: Document, request: Request) -> Builders:
    (n,) = document.tokens.header("indices")
    if n == 2 and request.problem is None:
        raise document.error("a file of this size is a QAP, unless it is named .ap3")
    (costs,) = arrays_in(document.tokens, 1, f"{n} indices", (n, n, n))
    return [partial(ThreeIndexAssignment, costs, maximize=bool(request.maximize))]


READERS = {
    "three-index": Readers(
        formats=(
            Format("ap3", _ap3, mark=lambda document: document.suffix == ".ap3", header=(1,)),
        ),
        arrays=ThreeIndexAssignment,
    )
}
