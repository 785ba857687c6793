"""The files of the pseudo-Boolean competitions."""

import re
from collections import defaultdict

import numpy as np

from gpugrasp.data.documents import Document
from gpugrasp.problems.integer.arguments import chosen_sense, from_entries
from gpugrasp.problems.integer.problem import IntegerProgram

_WORD = re.compile(r"(?i)m(?:in|ax):|[<>]?=|;|[-+]?\d[\w.]*|~?[a-z_]\w*|\S")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")
_LITERAL = re.compile(r"~?[A-Za-z_]\w*")
Terms = dict[tuple[int, ...], float]  # by their factors, with ~j for a negated variable


class _Statements:
    def __init__(self, document: Document) -> None:
        self._document = document
        self._line = 1
        self.variables: dict[str, int] = {}
        self.objective: Terms = {}
        self.maximize: bool | None = None
        self.rows: list[tuple[Terms, str, float]] = []
        words: list[str] = []
        for line, text in enumerate(document.text.decode().split("\n"), 1):
            for word in () if text.lstrip().startswith("*") else _WORD.findall(text):
                self._line = line
                if word == ";":
                    self._statement(words)
                    words = []
                else:
                    words.append(word)
        if words:
            raise document.error("the last statement has no ;", self._line)

    def _statement(self, words: list[str]) -> None:
        if words and words[0].lower() in ("min:", "max:") and not self.objective:
            self.maximize = words[0].lower() == "max:"
            self.objective = self._terms(words[1:])
        elif len(words) > 1 and words[-2] in (">=", "<=", "="):
            self.rows.append((self._terms(words[:-2]), words[-2], self._number(words[-1])))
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

    def _terms(self, words: list[str]) -> Terms:
        found: list[tuple[float, list[int]]] = []
        for word in words:
            if found and _LITERAL.fullmatch(word):
                j = self.variables.setdefault(word.lstrip("~"), len(self.variables))
                found[-1][1].append(~j if word[0] == "~" else j)
            else:
                found.append((self._number(word), []))
        terms: Terms = defaultdict(float)
        for factor, literals in found:
            if len(literals) == 1 and literals[0] < 0:
                terms[()] += factor
                terms[(~literals[0],)] -= factor
            else:
                terms[tuple(sorted(set(literals)))] += factor
        return terms


def _check_header(document: Document, file: _Statements) -> None:
    """A file that was cut off after a row shows it only here."""
    header = document.find(rb"\*.*#constraint= *(\d{1,18})")
    stated = int(header[1]) if header else len(file.rows)
    message = f"its header counts {stated} constraints, but it has {len(file.rows)}"
    if stated > len(file.rows):
        raise document.error(message, document.line_of(header) if header else 1)
    if stated < len(file.rows):
        document.warn(message)


def read_opb(document: Document, maximize: bool | None) -> IntegerProgram:
    if soft := document.find(rb"(soft *:|\[ *\d+ *\])"):
        message = "soft constraints (WBO) are not supported; add their penalties to the objective"
        raise document.error(message, document.line_of(soft))
    file = _Statements(document)
    _check_header(document, file)
    # In the order x1, x2, ..., x10, whatever the order in which they appear.
    labels = sorted(file.variables, key=lambda name: (len(name), name))
    n = len(labels)
    place = {file.variables[name]: j for j, name in enumerate(labels)}
    products: dict[tuple[int, ...], int] = {}

    def column(factors: tuple[int, ...]) -> int:
        placed = tuple(place[j] if j >= 0 else ~place[~j] for j in factors)
        if len(placed) == 1 and placed[0] >= 0:
            return placed[0]
        return n + products.setdefault(placed, len(products))

    pairs = {key: v for key, v in file.objective.items() if len(key) == 2 and min(key) >= 0}
    objective = {key: v for key, v in file.objective.items() if key not in pairs}
    every = [objective, *(terms for terms, _, _ in file.rows)]
    entries = [
        (r, column(key), v) for r, terms in enumerate(every) for key, v in terms.items() if key
    ]
    table = from_entries(entries, len(every), n + len(products))
    sides = np.array([bound - terms.get((), 0) for terms, _, bound in file.rows])
    relations = np.array([relation for _, relation, _ in file.rows], str)
    least, most = (
        np.where(relations == "<=", -np.inf, sides),
        np.where(relations == ">=", np.inf, sides),
    )
    return IntegerProgram(
        table[:1].toarray()[0],
        Q=from_entries([(place[i], place[j], v) for (i, j), v in pairs.items()], n, n),
        constraints=(table[1:], least, most),
        bounds=(0, 1),
        offset=objective.get((), 0),
        maximize=chosen_sense(document, file.maximize, maximize),
        products=products,
        labels=labels,
    )
