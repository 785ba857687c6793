"""Integer programs from MPS, LP and OPB files.

This module is imported whenever any file is read, so each reader is imported only on first use.
"""

from gpugrasp.core.readers import Format, Readers
from gpugrasp.lazy import LazyModule


def _format(name: str, line: bytes) -> Format:
    """A format is known by its suffix or by a typical line. NAME_files.py has its `read`."""
    reader = LazyModule(f"{__package__}.{name}_files")
    return Format(
        name,
        lambda document, request: [lambda: reader.read(document, request.maximize)],
        mark=lambda document: document.suffix == f".{name}" or document.find(line),
    )


_SOL_FILES = LazyModule(f"{__package__}.sol_files")
READERS = {
    "integer-program": Readers(
        formats=(
            _format("mps", rb"ROWS[ \t]*\n[ \t]+[NLGE][ \t]"),
            _format("lp", rb"(subject to|such that|s\.t\.)[ \t]*\n"),
            _format("opb", rb"(\* #variable=|min:[^,\n]*;[ \t]*$)"),
        ),
        solution=lambda source, problem: _SOL_FILES.read_solution(source, problem),
        solution_text=lambda *arguments: _SOL_FILES.solution_text(*arguments),
    )
}
