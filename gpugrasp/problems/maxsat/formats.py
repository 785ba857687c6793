"""Reads DIMACS formulas: cnf, and wcnf with or without a header."""

import re
from functools import partial

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.core.readers import Builders, Format, Readers
from gpugrasp.data.documents import Document, Request, check_count
from gpugrasp.data.matrices import MAX_VARIABLES
from gpugrasp.data.numeric import COUNT, dimacs_header
from gpugrasp.data.tokens import INT_MAX, Tokens
from gpugrasp.problems.maxsat.problem import Clauses, MaxSAT

_HARD = -999_999_999_999  # This number stands for the letter h.


def _clauses(document: Document, request: Request) -> Builders:
    header = document.find(rb"p[ \t]+w?cnf")
    n = None
    top = INT_MAX
    weighted = not header or b"wcnf" in header[0].lower()
    if header:
        expected = "p wcnf variables clauses [top]" if weighted else "p cnf variables clauses"
        header = dimacs_header(
            document, rb"p[ \t]+w?cnf", COUNT * 2 + b"(?:" + COUNT + b")?", expected
        )
        n = int(header[1]) or 1
        top = min(int(header[3] or INT_MAX), INT_MAX)
        check_count(document, n, "variables", document.line_of(header))
    body = document.after(header) if header else document.text
    # SATLIB's files end with a line of % and a line of 0.
    if b"%" in body and (end := re.search(rb"(?m)^[ \t]*%\s*^[ \t]*0\s*\Z", body)):
        body = body[: end.start()]
    if weighted and (b"h" in body or b"H" in body):
        body = re.sub(rb"(?im)^[ \t]*h(?=\s)", b"%d" % _HARD, body)
    tokens = Tokens(document, body, titled=not header, saturate=True)
    clauses, weights, starts = _split(tokens, weighted, n or MAX_VARIABLES)
    if not header and not len(weights):
        raise document.error("it holds no clauses", 1)
    if header and len(weights) != int(header[2]):
        message = f"the header says {int(header[2])} clauses, but there are {len(weights)}"
        raise document.error(message, document.line_of(header))
    hard = (weights == _HARD) | (weights >= top) & bool(header and header[3])
    if (wrong := ((weights >= INT_MAX) | (weights <= -INT_MAX)) & ~hard).any():
        raise tokens.error("the weight would overflow 64 bits", int(starts[np.argmax(wrong)]))
    if (rewards := (weights < 0) & ~hard).any():
        document.warn(
            f"{rewards.sum()} weights are negative, and reward a false clause; if its lines hold "
            "no weights, give it the header of a CNF file"
        )
    return [partial(MaxSAT, clauses.select(~hard), weights[~hard], hard=clauses.select(hard), n=n)]


def _split(tokens: Tokens, weighted: bool, n: int) -> tuple[Clauses, Host, Ints]:
    """Returns the clauses, their weights, and the token at which each starts."""
    values = tokens.values
    closes = values == 0
    if weighted:  # A 0 that opens a longer line is a weight.
        closes[(np.cumsum(tokens.widths) - tokens.widths)[tokens.widths > 1]] = False
    if len(values) and not closes[-1]:
        raise tokens.error("the file ends inside a clause, with no closing 0", len(values))
    ends = np.flatnonzero(closes)
    starts = np.concatenate([[0], ends + 1])[:-1]
    literal = ~closes
    if weighted:
        if (starts == ends).any():
            raise tokens.error("a clause has no weight", int(ends[np.argmax(starts == ends)]))
        literal[starts] = False
    places = np.flatnonzero(literal)
    literals = tokens.indices(places, -n, n, "literal") - n
    if not literals.all():
        raise tokens.error(
            "a clause goes on past its closing 0", int(places[np.argmin(literals != 0)])
        )
    weights = values[starts] if weighted else np.ones(len(ends), np.int64)
    return Clauses(ends - starts - weighted, literals), weights, starts


def _marks_wcnf(document: Document) -> object:
    return document.suffix == ".wcnf" or document.find(
        rb"p[ \t]+wcnf|h([ \t]+-?[1-9]\d*)*[ \t]+0[ \t]*$"
    )


READERS = {
    "maxsat": Readers(
        formats=(
            Format("cnf", _clauses, mark=lambda document: document.find(rb"p[ \t]+cnf")),
            Format(
                "wcnf",
                _clauses,
                mark=_marks_wcnf,
                aliases=("wcnf-old-notop", "wcnf-old-top", "wcnf-2022"),
            ),
        )
    )
}
