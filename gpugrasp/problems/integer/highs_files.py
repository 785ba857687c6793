"""MPS and LP files, through highspy, and the solution files that HiGHS reads and writes."""

import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from gpugrasp.data.documents import Document
from gpugrasp.data.source import Source
from gpugrasp.data.tokens import NUMBER
from gpugrasp.errors import require
from gpugrasp.problems.integer.problem import IntegerProgram
from gpugrasp.protocols.readers import Claim

_LAST_LINES = {"mps": "ENDATA", "lp": "End"}


def _model(document: Document, suffix: str) -> Any:
    """HiGHS passes over what it cannot place with a warning, which must not go unseen."""
    last = _LAST_LINES[suffix]
    if not re.search(rb"(?im)^[ \t]*" + last.encode() + rb"\s*$", document.text[-4096:]):
        raise document.error(f"the file ends without {last}", document.text.count(b"\n") + 1)
    highspy = require("highspy", "highs", f"reading an {suffix.upper()} file")
    highs = highspy.Highs()
    with tempfile.TemporaryDirectory() as folder:
        path, log = Path(folder, f"model.{suffix}"), Path(folder, "log")
        path.write_bytes(document.text)
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.setOptionValue("large_matrix_value", 1e100)
        status = highs.readModel(str(path))
        highs.setOptionValue("log_file", "")
        remarks = re.findall(r"(?m)^(?:WARNING|ERROR): *(.*)", log.read_text(errors="replace"))
    said = "; ".join(dict.fromkeys(remarks[:3])).replace(str(path), document.name)
    if status == highspy.HighsStatus.kError:
        raise document.error(f"HiGHS cannot read it: {said}")
    if said:
        document.warn(f"HiGHS says: {said}")
    return highs.getModel()


def read_model(document: Document, suffix: str) -> IntegerProgram:
    model = _model(document, suffix)
    lp, hessian = model.lp_, model.hessian_
    n, matrix = lp.num_col_, lp.a_matrix_
    a = scipy.sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), (lp.num_row_, n))
    q = None
    if hessian.dim_:  # the lower triangle of H, in x'Hx / 2
        triangle = scipy.sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (n, n))
        q = triangle - scipy.sparse.diags_array(triangle.diagonal() / 2)
    rows = lp.row_names_
    return IntegerProgram(
        np.array(lp.col_cost_),
        Q=q,
        constraints=(a, lp.row_lower_, lp.row_upper_),
        bounds=(lp.col_lower_, lp.col_upper_),
        offset=lp.offset_,
        maximize=int(lp.sense_) < 0,
        integrality=[int(kind) for kind in lp.integrality_] or 0,
        labels=lp.col_names_ or None,
        row_labels=rows if len(set(rows)) == lp.num_row_ else None,
    )


def _names(problem: IntegerProgram) -> list[str]:
    return [str(label) for label in problem.labels or (f"c{j}" for j in range(problem.n))]


def solution_text(problem: IntegerProgram, solution: Any, objective: float) -> str:
    """HiGHS works the rows out for itself."""
    values = (
        f"{name} {value}" for name, value in zip(_names(problem), solution.tolist(), strict=True)
    )
    head = ["Model status", "Unknown", "", "# Primal solution values", "Feasible"]
    return "\n".join([*head, f"Objective {objective}", f"# Columns {problem.n}", *values, ""])


def read_solution(source: Source, problem: IntegerProgram) -> Claim | None:
    """HiGHS's form, or that of MIPLIB, SCIP and Gurobi, which may leave out zeros."""
    if source.suffix != ".sol":
        return None
    index = {name: j for j, name in enumerate(_names(problem))}
    values = np.zeros(problem.n)
    seen: set[str] = set()
    objective = None
    for line, text in enumerate(source.text.decode().splitlines(), 1):
        words = text.split()
        if text.startswith(("# Rows", "# Dual")):
            break
        number = len(words) > 1 and NUMBER.fullmatch(words[1].encode())
        if number and words[0] in index:
            if words[0] in seen:
                raise source.error(f"{words[0]!r} has two values", line)
            seen.add(words[0])
            values[index[words[0]]] = float(words[1])
        elif stated := re.match(
            r"(?i)#? *(?:=obj=|objective(?: value)?) *[:=]? *([-+.\de]+)$", text
        ):
            objective = float(stated[1])
        elif (number or seen) and words and not text.startswith("#"):
            raise source.error(
                f"expected a variable of the model and its value, not {text!r}", line
            )
    if not seen and objective is None:
        raise source.error("it holds no solution", 1)
    return Claim(values, objective, 1e-6)
