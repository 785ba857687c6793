"""LP files, in the dialect that CPLEX, Gurobi, HiGHS, PuLP, Pyomo and dimod share.

Every word is either understood or refused with its line. Variables are numbered in the order in
which they first appear.
"""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from gpugrasp.data.documents import Document
from gpugrasp.problems.integer.arguments import chosen_sense, from_entries
from gpugrasp.problems.integer.problem import IntegerProgram

_SECTIONS = {
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "rows": r"subject\s+to|such\s+that|s\.?t\.?|lazy\s+constraints|user\s+cuts",
    "bounds": r"bounds?",
    "integers": r"gen(?:erals?)?|integers?",
    "binaries": r"bin(?:ary|aries)?",
    "unsupported": r"semi(?:s|-continuous)?|sos|general\s+constraints|pwlobj|multi-objectives",
    "end": r"end",
}
# A keyword that is followed by a colon or an operator is the name of a row or a variable.
_KEYWORD = re.compile(
    r"(?im)^[ \t]*(?:"
    + "|".join(f"(?P<{name}>{words})" for name, words in reversed(_SECTIONS.items()))
    + r")(?=\s|$)(?![ \t]*(?:[:<>=]|free\b))"
)
_COMMENT = re.compile(r"\\\*[^\\]*?\*\\|\\.*")
_TOKEN = re.compile(
    r"\n|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[<>=]=?[<>]?|->|[-+*^:\[\]/]"
    r"|[^-+*^:\[\]<>=\s]+(?:(?<=\w)\[[^\]\s*^]*\][^-+*^:\[\]<>=\s]*)*"
)
_RELATIONS = {
    **dict.fromkeys(("<", "<=", "=<"), "<="),
    **dict.fromkeys((">", ">=", "=>"), ">="),
    **dict.fromkeys(("=", "=="), "="),
}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_OPERATORS = frozenset(["+", "-", "*", "^", ":", "[", "]", "/", "->", "", *_RELATIONS])
_INFINITE = ("inf", "infinity")

Terms = dict[tuple[int, ...], float]  # Coefficients by their variables, with () for the constant.


class _Words:
    """The words of one section. Past the last, `word` is empty."""

    def __init__(self, document: Document, text: str, line: int) -> None:
        self._document = document
        self._rest = self._numbered(text, line)
        self._text, self._first_line = text, line
        self.line = line
        self.word, self.following = "", ""
        self._following_line = line
        self.take()
        self.take()

    @staticmethod
    def _numbered(text: str, line: int) -> Iterator[tuple[str, int]]:
        for word in _TOKEN.findall(text):
            if word == "\n":
                line += 1
            else:
                yield word, line

    def take(self) -> str:
        taken = self.word
        self.word, self.line = self.following, self._following_line
        self.following, self._following_line = next(self._rest, ("", self.line))
        return taken

    def refuse(self, message: str) -> NoReturn:
        raise self._document.error(message, self.line)

    def expected(self, what: str) -> NoReturn:
        if self.word == "->":
            self.refuse("indicator constraints are not supported; state them with a big-M")
        self.refuse(f"expected {what}, not {repr(self.word) if self.word else 'the next section'}")

    @property
    def at_number(self) -> bool:
        first = self.word[:1]
        return first.isdigit() or first == "." or self.word.lower() in _INFINITE

    def sign(self) -> int:
        sign = 1
        while self.word in ("+", "-"):
            sign *= 1 if self.take() == "+" else -1
        return sign

    def number(self) -> float:
        sign = self.sign()
        try:
            value = float(self.word if self.at_number else "")
        except ValueError:
            self.expected("a number")
        if self.word.isdigit() and value < 2**62 and int(self.word) != value:
            self.refuse(f"{self.word} is past 2^53, and would be rounded")
        self.take()
        return sign * value

    def relation(self) -> str:
        if self.word not in _RELATIONS:
            self.expected("+, -, <=, >= or =")
        return _RELATIONS[self.take()]

    @cached_property
    def _lines(self) -> list[str]:
        return self._text.split("\n")

    def has_another_relation(self) -> bool:
        return len(re.findall(r"[<>=]+", self._lines[self.line - self._first_line])) == 2

    def label(self) -> str | None:
        if self.following != ":":
            return None
        label = self.take()
        self.take()
        return label


class _Model:
    def __init__(self) -> None:
        self.variables: dict[str, int] = {}
        self.objective: Terms | None = None
        self.rows: list[tuple[str | None, Terms, float, float]] = []
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.integers: set[int] = set()
        self.binaries: set[int] = set()

    def variable(self, words: _Words) -> int:
        name = words.word
        if name not in self.variables:
            if name in _OPERATORS or words.at_number:
                words.expected("a variable")
            if name[0] == "(" or name.count("(") != name.count(")"):
                words.refuse(f"{name!r} is no name; LP files cannot group terms in parentheses")
            self.variables[name] = len(self.variables)
        return self.variables[words.take()]

    def terms(self, words: _Words, in_objective: bool = False) -> Terms:
        terms: Terms = defaultdict(float)
        while words.word in ("+", "-") or (not terms and words.word not in ("", *_RELATIONS)):
            sign = words.sign()
            if words.word == "[":
                for factors, value in self._products(words, in_objective).items():
                    terms[factors] += sign * value
            elif not words.at_number:
                terms[self.variable(words),] += sign
            else:
                value = sign * words.number()
                if words.word == "*":
                    words.take()
                    constant = False
                else:
                    constant = words.word in _OPERATORS
                terms[() if constant else (self.variable(words),)] += value
        return terms

    def _products(self, words: _Words, in_objective: bool) -> Terms:
        words.take()
        terms: Terms = defaultdict(float)
        while words.word != "]":
            if terms and words.word not in ("+", "-"):
                words.expected("+, - or ]")
            value = words.sign() * (words.number() if words.at_number else 1)
            first = self.variable(words)
            if words.word not in ("*", "^") or (words.word == "^" and words.following != "2"):
                words.expected("a product, as in x * y or x ^ 2")
            second = self.variable(words) if words.take() == "*" else first
            if second == first and words.word == "2":
                words.take()
            terms[min(first, second), max(first, second)] += value
        words.take()
        if words.word == "/" and re.fullmatch(r"2(\.0*)?", words.following):
            words.take()
            words.take()
            return {factors: value / 2 for factors, value in terms.items()}
        if in_objective:
            words.expected("/ 2 after the objective's products")
        return terms

    def read_objective(self, words: _Words) -> None:
        if self.objective is not None:
            words.refuse("it has a second objective")
        words.label()
        self.objective = self.terms(words, in_objective=True)
        if words.word:
            words.expected("+ or -")

    def read_rows(self, words: _Words) -> None:
        while words.word:
            label = words.label()
            terms = self.terms(words)
            relation = words.relation()
            low, high = -math.inf, math.inf
            line = words.line
            if terms.keys() == {()} and words.has_another_relation():
                # In `1 <= x + y <= 3`, the first relation is read from right to left.
                low, high = _sides(_MIRRORED[relation], terms[()])
                terms = self.terms(words)
                relation = words.relation()
            sides = _sides(relation, words.number())
            if words.word and words.line == line and words.following != ":":
                words.expected("the end of the row, whose variables must stand on the left")
            constant = terms.pop((), 0)
            low, high = max(low, sides[0]), min(high, sides[1])
            self.rows.append((label, terms, low - constant, high - constant))

    def read_bounds(self, words: _Words) -> None:
        while words.word:
            if words.at_number or words.word in ("+", "-"):
                value = words.number()
                mirrored = _MIRRORED[words.relation()]
                self._bound(j := self.variable(words), mirrored, value)
                if words.word not in _RELATIONS:
                    continue
            else:
                j = self.variable(words)
            if words.word.lower() == "free":
                words.take()
                self.lower[j], self.upper[j] = -math.inf, math.inf
            else:
                self._bound(j, words.relation(), words.number())

    def _bound(self, j: int, relation: str, value: float) -> None:
        if relation != "<=":
            self.lower[j] = value
        if relation != ">=":
            self.upper[j] = value

    def read_names(self, words: _Words, into: set[int]) -> None:
        while words.word:
            if words.word not in self.variables and _KEYWORD.fullmatch(words.word):
                words.refuse(f"the section {words.word!r} must start a line")
            into.add(self.variable(words))


def _sides(relation: str, value: float) -> tuple[float, float]:
    return -math.inf if relation == "<=" else value, math.inf if relation == ">=" else value


def _parsed(document: Document) -> tuple[_Model, bool]:
    """The model, and whether it is maximised."""
    text = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), document.text.decode())
    text = re.sub(r"[^\S\n]", " ", text) if not text.isascii() else text
    if re.search(r"(?im)^\s*(/\*|(min|max)\w*\s*:[^;]*;)", text[:4096]):
        raise document.error("it is in lp_solve's dialect; convert it with lp_solve -wfmps", 1)
    keywords = list(_KEYWORD.finditer(text))
    if not keywords or keywords[-1].lastgroup != "end" or text[keywords[-1].end() :].strip():
        raise document.error("the file ends without End", text.rstrip().count("\n") + 1)
    if text[: keywords[0].start()].strip():
        _Words(document, text[: keywords[0].start()], 1).expected("Minimize or Maximize")
    model = _Model()
    for keyword, following in itertools.pairwise(keywords):
        line = text.count("\n", 0, keyword.end()) + 1
        words = _Words(document, text[keyword.end() : following.start()], line)
        if keyword.lastgroup in ("minimize", "maximize"):
            model.read_objective(words)
        elif keyword.lastgroup == "rows":
            model.read_rows(words)
        elif keyword.lastgroup == "bounds":
            model.read_bounds(words)
        elif keyword.lastgroup in ("integers", "binaries"):
            model.read_names(words, getattr(model, keyword.lastgroup))
        elif words.word or keyword.lastgroup == "end":
            raise document.error(f"nothing under {keyword[0].strip()} is supported", line)
    return model, any(keyword.lastgroup == "maximize" for keyword in keywords)


def read_lp(document: Document, maximize: bool | None) -> IntegerProgram:
    model, stated = _parsed(document)
    n = len(model.variables)
    lower, upper = np.zeros(n), np.full(n, np.inf)
    lower[list(model.lower)] = list(model.lower.values())
    upper[list(model.upper)] = list(model.upper.values())
    binaries = list(model.binaries)
    lower[binaries], upper[binaries] = (
        np.maximum(lower[binaries], 0),
        np.minimum(upper[binaries], 1),
    )

    products: dict[tuple[int, ...], int] = {}
    entries = [
        (row, key[0] if len(key) == 1 else n + products.setdefault(key, len(products)), value)
        for row, (_, terms, _, _) in enumerate(model.rows)
        for key, value in terms.items()
    ]
    objective = model.objective or {}
    costs = [objective.get((j,), 0.0) for j in range(n)] + [0.0] * len(products)
    pairs: list[Any] = [(*key, value) for key, value in objective.items() if len(key) == 2]
    labels = [label or row for row, (label, *_) in enumerate(model.rows)]
    least, most = np.array([row[2:] for row in model.rows]).reshape(-1, 2).T
    return IntegerProgram(
        costs,
        Q=from_entries(pairs, n, n),
        constraints=(from_entries(entries, len(labels), len(costs)), least, most),
        bounds=(lower, upper),
        offset=objective.get((), 0),
        maximize=chosen_sense(document, stated, maximize),
        integrality=np.isin(np.arange(n), [*model.integers, *binaries]),
        products=products,
        labels=list(model.variables),
        row_labels=labels if len(set(labels)) == len(labels) else None,
    )
