"""Integer programs from MPS, LP and OPB files."""

from collections.abc import Callable
from functools import partial

from gpugrasp.core.problem import Problem
from gpugrasp.core.readers import Format, Readers
from gpugrasp.data.documents import Document
from gpugrasp.problems.integer.lp_files import read_lp
from gpugrasp.problems.integer.mps_files import read_mps
from gpugrasp.problems.integer.opb import read_opb
from gpugrasp.problems.integer.sol_files import read_solution, solution_text


def _format(name: str, read: Callable[[Document, bool | None], Problem], line: bytes) -> Format:
    """It is known by its suffix, or by a line that only it has."""
    return Format(
        name,
        lambda document, request: [partial(read, document, request.maximize)],
        mark=lambda document: document.suffix == f".{name}" or document.find(line),
    )


_FORMATS = (
    _format("mps", read_mps, rb"ROWS[ \t]*\n[ \t]+[NLGE][ \t]"),
    _format("lp", read_lp, rb"(subject to|such that|s\.t\.)[ \t]*\n"),
    _format("opb", read_opb, rb"(\* #variable=|min:[^,\n]*;[ \t]*$)"),
)
READERS = {
    "integer-program": Readers(
        formats=_FORMATS, solution=read_solution, solution_text=solution_text
    )
}
