"""Reads LP files, in the dialect that CPLEX, Gurobi, HiGHS, PuLP, Pyomo and dimod share.

Every word is either understood or refused with its line. Variables are numbered in the order in
which they first appear.
"""

import itertools
import re
from collections import defaultdict
from typing import NoReturn

import numpy as np

from gpugrasp.data.documents import Document
from gpugrasp.problems.integer.arguments import chosen_sense
from gpugrasp.problems.integer.polynomials import (
    Constraint,
    Polynomial,
    bounds_of,
    from_polynomials,
)
from gpugrasp.problems.integer.problem import IntegerProgram

_SECTIONS = {
    "minimize": r"min(?:imi[sz]e|imum)?",
    "maximize": r"max(?:imi[sz]e|imum)?",
    "constraints": r"subject\s+to|such\s+that|s\.?t\.?|lazy\s+constraints|user\s+cuts",
    "bounds": r"bounds?",
    "integers": r"gen(?:erals?)?|integers?",
    "binaries": r"bin(?:ary|aries)?",
    "unsupported": r"semi(?:s|-continuous)?|sos|general\s+constraints|pwlobj|multi-objectives",
    "end": r"end",
}
# A keyword that is followed by a colon or an operator is the name of a constraint or a variable.
_KEYWORD = re.compile(
    r"(?im)^[ \t]*(?:"
    + "|".join(f"(?P<{name}>{words})" for name, words in reversed(_SECTIONS.items()))
    + r")(?=\s|$)(?![ \t]*(?:[:<>=]|free\b))"
)
_COMMENT = re.compile(r"\\\*[^\\]*?\*\\|\\.*")
# A token is a number, an operator or a name. A name may hold indices, as x[1,2] does.
_TOKEN = re.compile(
    r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[<>=]=?[<>]?|->|[-+*^:\[\]/]"
    r"|[^-+*^:\[\]<>=\s]+(?:(?<=\w)\[[^\]\s*^]*\][^-+*^:\[\]<>=\s]*)*"
)
_RELATIONS = {
    **dict.fromkeys(("<", "<=", "=<"), "<="),
    **dict.fromkeys((">", ">=", "=>"), ">="),
    **dict.fromkeys(("=", "=="), "="),
}
_MIRRORED = {"<=": ">=", ">=": "<=", "=": "="}
_OPERATORS = frozenset(["+", "-", "*", "^", ":", "[", "]", "/", "->", "", *_RELATIONS])


class _Words:
    """The words of one section, with one word of look-ahead. Past the last, `word` is empty."""

    def __init__(self, document: Document, text: str, line: int) -> None:
        self._document = document
        self._lines = dict(enumerate(text.split("\n"), line))
        self._remaining = (
            (word, number) for number, each in self._lines.items() for word in _TOKEN.findall(each)
        )
        self.word, self.following, self._following_line = "", "", line
        self.take()
        self.take()

    def take(self) -> str:
        taken = self.word
        self.word, self.line = self.following, self._following_line
        self.following, self._following_line = next(self._remaining, ("", self.line))
        return taken

    def refuse(self, message: str) -> NoReturn:
        raise self._document.error(message, self.line)

    def expected(self, what: str) -> NoReturn:
        if self.word == "->":
            self.refuse("indicator constraints are not supported; state them with a big-M")
        self.refuse(f"expected {what}, not {repr(self.word) if self.word else 'the next section'}")

    @property
    def at_number(self) -> bool:
        return (
            self.word[:1].isdigit()
            or self.word.startswith(".")
            or self.word.lower() in ("inf", "infinity")
        )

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

    def line_has_two_relations(self) -> bool:
        return len(re.findall(r"[<>=]+", self._lines[self.line])) == 2

    def label(self) -> str | None:
        if self.following != ":":
            return None
        label = self.take()
        self.take()
        return label


class _Model:
    def __init__(self) -> None:
        self.variables: dict[str, int] = {}
        self.objective: Polynomial | None = None
        self.constraints: list[Constraint] = []
        self.labels: list[str | int] = []  # A constraint with no name has its index.
        self.lower: dict[int, float] = defaultdict(float)
        self.upper: dict[int, float] = defaultdict(lambda: np.inf)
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

    def polynomial(self, words: _Words, in_objective: bool = False) -> Polynomial:
        terms: Polynomial = defaultdict(float)
        while words.word in ("+", "-") or (not terms and words.word not in ("", *_RELATIONS)):
            sign = words.sign()
            if words.word == "[":
                for factors, value in self._products(words, in_objective).items():
                    terms[factors] += sign * value
            elif not words.at_number:
                terms[self.variable(words),] += sign
            else:
                value = sign * words.number()
                constant = words.word in _OPERATORS and words.word != "*"
                if words.word == "*":
                    words.take()
                terms[() if constant else (self.variable(words),)] += value
        return terms

    def _products(self, words: _Words, in_objective: bool) -> Polynomial:
        """Reads a bracket such as `[ 2 x * y + x ^ 2 ]`. In the objective, `/ 2` must follow."""
        words.take()
        terms: Polynomial = defaultdict(float)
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
        self.objective = self.polynomial(words, in_objective=True)
        if words.word:
            words.expected("+ or -")

    def read_constraints(self, words: _Words) -> None:
        while words.word:
            self.labels.append(words.label() or len(self.labels))
            terms = self.polynomial(words)
            relation = words.relation()
            low, high = -np.inf, np.inf
            line = words.line
            if terms.keys() == {()} and words.line_has_two_relations():
                # In `1 <= x + y <= 3`, the first relation is read from right to left.
                low, high = bounds_of(_MIRRORED[relation], terms[()])
                terms = self.polynomial(words)
                relation = words.relation()
            sides = bounds_of(relation, words.number())
            if words.word and words.line == line and words.following != ":":
                words.expected("the end of the row, whose variables must stand on the left")
            self.constraints.append((terms, max(low, sides[0]), min(high, sides[1])))

    def read_bounds(self, words: _Words) -> None:
        while words.word:
            if words.at_number or words.word in ("+", "-"):
                value = words.number()
                mirrored = _MIRRORED[words.relation()]  # The variable is on the right.
                self._bound(j := self.variable(words), mirrored, value)
                if words.word not in _RELATIONS:
                    continue
            else:
                j = self.variable(words)
            if words.word.lower() == "free":
                words.take()
                self.lower[j], self.upper[j] = -np.inf, np.inf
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

    def program(self, maximize: bool) -> IntegerProgram:
        for j in self.binaries:
            self.lower[j], self.upper[j] = max(self.lower[j], 0), min(self.upper[j], 1)
        indices = range(len(self.variables))
        return from_polynomials(
            list(self.variables),
            self.objective or {},
            self.constraints,
            bounds=([self.lower[j] for j in indices], [self.upper[j] for j in indices]),
            maximize=maximize,
            integrality=np.isin(indices, [*self.integers, *self.binaries]),
            row_labels=self.labels if len(set(self.labels)) == len(self.labels) else None,
        )


def read(document: Document, maximize: bool | None) -> IntegerProgram:
    text = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), document.text.decode())
    text = text if text.isascii() else re.sub(r"[^\S\n]", " ", text)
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
        elif keyword.lastgroup == "constraints":
            model.read_constraints(words)
        elif keyword.lastgroup == "bounds":
            model.read_bounds(words)
        elif keyword.lastgroup in ("integers", "binaries"):
            model.read_names(words, getattr(model, keyword.lastgroup))
        elif words.word or keyword.lastgroup == "end":
            raise document.error(f"nothing under {keyword[0].strip()} is supported", line)
    stated = any(keyword.lastgroup == "maximize" for keyword in keywords)
    return model.program(chosen_sense(document, stated, maximize))
