"""Reads MPS files with HiGHS, after rewriting the parts that it would misread."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from gpugrasp.data.documents import Document
from gpugrasp.errors import require
from gpugrasp.lazy import scipy
from gpugrasp.problems.integer.arguments import chosen_sense
from gpugrasp.problems.integer.problem import IntegerProgram

# MAX or MIN may follow on the same line, or after blank lines and comments.
_SENSE = re.compile(
    rb"(?im)^[ \t]*OBJSENSE?(?:[ \t]*\n(?:\*.*$)?)*[ \t]*(?<=\s)(\w+)(?:[ \t]+[$*].*)?[ \t]*$"
)
_PULP_SENSE = re.compile(rb"(?im)^\*[ \t]*SENSE:[ \t]*(\S+)")
_OBJECTIVE_NAME = re.compile(rb"(?im)^OBJNAME\s+(\S+)[ \t]*$")
_FREE_ROW = re.compile(rb"(?m)^[ \t]*N[ \t]+(\S+)[ \t]*$")
_NEGATIVE_UPPER = re.compile(
    rb"(?m)^([ \t]*)U[PI]([ \t]+(?:\S+[ \t]+)??(\S+))[ \t]+-\.?0*\.?0*[1-9].*$"
)
_LOWER = re.compile(rb"(?m)^[ \t]*(?:LO|LI|FX|MI|FR|BV)[ \t]+(\S+)[ \t]*(\S*)")
_UNSUPPORTED = re.compile(
    rb"(?m)^(SOS|SETS|INDICATORS|QCMATRIX|CSECTION|GENCONS|PWL\w+)\b.*\n[ \t]"
)


def _blanked(text: bytes, found: re.Match[bytes]) -> bytes:
    """Replaces a match with comments, so that every line keeps its number."""
    return text[: found.start()] + b"*" + b"\n*" * found[0].count(b"\n") + text[found.end() :]


def _without_sense(document: Document, text: bytes) -> tuple[bytes, bool | None]:
    """Also returns whether the file asks for a maximum, which PuLP states in a comment."""
    found = _SENSE.search(text) or _PULP_SENSE.search(text, 0, 4096)
    if not found:
        return text, None
    if not re.fullmatch(rb"(?i)(max|min)(imi[sz]e|imum)?", found[1]):
        raise document.error("the objective's sense must be MAX or MIN", document.line_of(found))
    return _blanked(text, found), found[1].lower().startswith(b"max")


def _with_objective_first(document: Document, text: bytes) -> bytes:
    """HiGHS takes the first row of type N as the objective, whichever OBJNAME names."""
    wanted = None
    if named := _OBJECTIVE_NAME.search(text):
        text, wanted = _blanked(text, named), named[1]
    rows = list(_FREE_ROW.finditer(text, 0, max(text.find(b"\nCOLUMNS"), 0)))
    names = [row[1] for row in rows]
    if named and wanted not in names:
        raise document.error("OBJNAME names no row of type N", document.line_of(named))
    if len(rows) > 1:
        used = (wanted or names[0]).decode(errors="replace")
        document.warn(f"of its {len(rows)} rows of type N, only the objective {used!r} is used")
    if not wanted or wanted == names[0]:
        return text
    first, chosen = rows[0], rows[names.index(wanted)]
    between = text[first.end() : chosen.start()]
    return text[: first.start()] + chosen[0] + between + first[0] + text[chosen.end() :]


def _with_open_lower_bounds(document: Document, text: bytes) -> bytes:
    """A negative upper bound with no lower one frees the variable below, as in CPLEX and CBC."""
    start = text.rfind(b"\nBOUNDS")
    if start < 0 or not _NEGATIVE_UPPER.search(text, start):
        return text
    bounded = {word for words in _LOWER.findall(text, start) for word in words}

    def opened(found: re.Match[bytes]) -> bytes:
        if found[3] in bounded:
            return found[0]
        document.warn("a variable with only a negative upper bound is taken to have no lower bound")
        return found[1] + b"MI" + found[2] + b"\n" + found[0]

    return text[:start] + _NEGATIVE_UPPER.sub(opened, text[start:])


def _read_by_highs(document: Document, text: bytes) -> Any:
    """HiGHS skips what it does not understand with only a warning, so those are passed on."""
    highspy = require("highspy", "highs", "reading an MPS file")
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        path, log = Path(folder, "model.mps"), Path(folder, "log")
        path.write_bytes(text)
        for name, value in (
            ("log_to_console", False),
            ("log_file", str(log)),
            ("small_matrix_value", 1e-12),
            ("large_matrix_value", 1e100),
        ):
            highs.setOptionValue(name, value)
        status = highs.readModel(str(path))
        highs.setOptionValue("log_file", "")
        remarks = re.findall(r"(?m)^(?:WARNING|ERROR): *(.*)", log.read_text(errors="replace"))
    said = "; ".join(dict.fromkeys(remarks[:3])).replace(str(path), document.name)
    if status == highspy.HighsStatus.kError:
        raise document.error(f"HiGHS cannot read it: {said}")
    if said:
        document.warn(f"HiGHS says: {said}")
    return highs.getModel()


def read(document: Document, maximize: bool | None) -> IntegerProgram:
    if not re.search(rb"(?im)^[ \t]*ENDATA\s*$", document.text[-4096:]):
        raise document.error("the file ends without ENDATA", document.text.count(b"\n") + 1)
    if found := _UNSUPPORTED.search(document.text):
        raise document.error(
            f"its section {found[1].decode()} is not supported", document.line_of(found)
        )
    text, stated = _without_sense(document, document.text.replace("\u00a0".encode(), b" "))
    text = _with_open_lower_bounds(document, _with_objective_first(document, text))
    model = _read_by_highs(document, text)
    lp, hessian = model.lp_, model.hessian_
    if lp.sense_.name == "kMaximize":  # HiGHS has found the sense in a form that is unknown here.
        stated = True
    n, matrix = lp.num_col_, lp.a_matrix_
    a = scipy.sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), (lp.num_row_, n))
    q = None
    if hessian.dim_:  # HiGHS holds the lower triangle of H, for the term x'Hx / 2.
        triangle = scipy.sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (n, n))
        q = triangle - scipy.sparse.diags_array(triangle.diagonal() / 2)
    names = lp.row_names_
    return IntegerProgram(
        np.array(lp.col_cost_),
        Q=q,
        constraints=(a, lp.row_lower_, lp.row_upper_),
        bounds=(lp.col_lower_, lp.col_upper_),
        offset=lp.offset_,
        maximize=chosen_sense(document, stated, maximize),
        integrality=[int(kind) for kind in lp.integrality_] or 0,
        labels=lp.col_names_ or None,
        row_labels=names if len(set(names)) == lp.num_row_ else None,
    )
