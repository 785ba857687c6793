"""Reads OPB files, the format of the pseudo-Boolean competitions."""

import re
from collections import defaultdict

from gpugrasp.data.documents import Document
from gpugrasp.problems.integer.arguments import chosen_sense
from gpugrasp.problems.integer.polynomials import (
    Constraint,
    Polynomial,
    bounds_of,
    from_polynomials,
)
from gpugrasp.problems.integer.problem import IntegerProgram

_WORD = re.compile(r"(?i)m(?:in|ax):|[<>]?=|;|[-+]?\d[\w.]*|~?[a-z_]\w*|\S")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_LITERAL = re.compile(r"~?[A-Za-z_]\w*")


class _Statements:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._line = 1
        self.variables: dict[str, int] = {}  # They are numbered in the order of appearance.
        self.objective: Polynomial = {}
        self.maximize: bool | None = None
        self.constraints: list[Constraint] = []
        words: list[str] = []
        for line, text in enumerate(document.text.decode().split("\n"), 1):
            for word in () if text.lstrip().startswith("*") else _WORD.findall(text):
                self._line = line
                if word == ";":
                    self._read_statement(words)
                    words = []
                else:
                    words.append(word)
        if words:
            raise document.error("the last statement has no ;", self._line)

    def _read_statement(self, words: list[str]) -> None:
        if words and words[0].lower() in ("min:", "max:") and not self.objective:
            self.maximize = words[0].lower() == "max:"
            self.objective = self._polynomial(words[1:])
        elif len(words) > 1 and words[-2] in (">=", "<=", "="):
            self.constraints.append(
                (self._polynomial(words[:-2]), *bounds_of(words[-2], self._number(words[-1])))
            )
        else:
            raise self._document.error("a row must end like `>= 1 ;` or `= 1 ;`", self._line)

    def _number(self, word: str) -> float:
        if not _NUMBER.fullmatch(word):
            raise self._document.error(f"expected a number, not {word!r}", self._line)
        if abs(float(word)) >= 2**53:
            raise self._document.error(
                f"{word[:40]} is past 2^53, and would be rounded", self._line
            )
        return float(word)

    def _polynomial(self, words: list[str]) -> Polynomial:
        found: list[tuple[float, list[int]]] = []  # A term has a coefficient and its literals.
        for word in words:
            if found and _LITERAL.fullmatch(word):
                j = self.variables.setdefault(word.lstrip("~"), len(self.variables))
                found[-1][1].append(~j if word[0] == "~" else j)
            else:
                found.append((self._number(word), []))
        terms: Polynomial = defaultdict(float)
        for coefficient, literals in found:
            if len(literals) == 1 and literals[0] < 0:  # A lone ~x is the linear term 1 - x.
                terms[()] += coefficient
                terms[(~literals[0],)] -= coefficient
            else:
                terms[tuple(sorted(set(literals)))] += coefficient
        return terms


def read(document: Document, maximize: bool | None) -> IntegerProgram:
    if soft := document.find(rb"(soft *:|\[ *\d+ *\])"):
        message = "soft constraints (WBO) are not supported; add their penalties to the objective"
        raise document.error(message, document.line_of(soft))
    file = _Statements(document)
    # Only the header's count reveals a file that was cut off at the end of a constraint.
    if header := document.find(rb"\*.*#constraint= *(\d{1,18})"):
        stated, found = int(header[1]), len(file.constraints)
        message = f"its header counts {stated} constraints, but it has {found}"
        if stated > found:
            raise document.error(message, document.line_of(header))
        if stated < found:
            document.warn(message)
    # Variables are put in the order x1, x2, ..., x10, whatever the order in which they appear.
    labels = sorted(file.variables, key=lambda name: (len(name), name))
    place = {file.variables[name]: j for j, name in enumerate(labels)}

    def renumbered(terms: Polynomial) -> Polynomial:
        return {
            tuple(place[j] if j >= 0 else ~place[~j] for j in key): value
            for key, value in terms.items()
        }

    return from_polynomials(
        labels,
        renumbered(file.objective),
        [(renumbered(terms), low, high) for terms, low, high in file.constraints],
        bounds=(0, 1),
        maximize=chosen_sense(document, file.maximize, maximize),
    )
