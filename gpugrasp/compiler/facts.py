"""What is certain about a value before the code runs, so that needless checks can be left out.

The shapes and the ranges of a problem's data are known when it is translated. They never appear in
the C++ text, so instances for which the same checks are needless still share a kernel.
"""

import ast
import operator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

Span: TypeAlias = tuple[int, int]  # the least and the largest value

_ARITHMETIC = {ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul}


@dataclass(frozen=True)
class Facts:
    span: Span | None = None  # of an integer, or of an array's entries
    shape: tuple[int, ...] | None = None  # of an array that is not empty

    @classmethod
    def between(cls, least: int, largest: int) -> "Facts":
        """Nothing is known of a number that may have wrapped round."""
        fits = least >= -(2**63) and largest < 2**63
        return cls((least, max(least, largest))) if fits else cls()

    @classmethod
    def of(cls, datum: Any) -> "Facts":
        """Of a number or an array that never changes."""
        array = np.asarray(datum)
        if not array.size:
            return cls()
        span = (int(array.min()), int(array.max())) if array.dtype.kind in "bi" else None
        return cls(span, array.shape or None)

    def joined(self, other: "Facts") -> "Facts":
        """What holds of a value that is either of the two."""
        shape = self.shape if self.shape == other.shape else None
        if self.span is None or other.span is None:
            return Facts(None, shape)
        return Facts((min(self.span[0], other.span[0]), max(self.span[1], other.span[1])), shape)

    def within(self, least: int, largest: int) -> bool:
        return self.span is not None and least <= self.span[0] and self.span[1] <= largest

    @property
    def narrow(self) -> bool:
        return self.within(-(2**31), 2**31 - 1)

    def length(self, axis: int) -> "Facts":
        return Facts.between(self.shape[axis], self.shape[axis]) if self.shape else Facts()

    def without(self, axis: int) -> "Facts":
        """Of what one index on this axis gives."""
        shape = self.shape and self.shape[:axis] + self.shape[axis + 1 :]
        return Facts(self.span, shape or None)


def after(sort: type[ast.operator], a: Facts, b: Facts) -> Facts:
    """Of an operation on two integers. One that fails gives 0, which these spans include."""
    if sort is ast.Mod and b.span and b.span[0] > 0:
        return Facts.between(0, b.span[1] - 1)
    if a.span is None or b.span is None:
        return Facts()
    if sort is ast.FloorDiv and a.span[0] >= 0 and b.span[0] > 0:
        return Facts.between(0, a.span[1] // b.span[0])
    if sort not in _ARITHMETIC:
        return Facts()
    corners = [_ARITHMETIC[sort](left, right) for left in a.span for right in b.span]
    return Facts.between(min(corners), max(corners))


def of_range(start: Facts, stop: Facts, step: Facts) -> Facts:
    """Of the numbers that range(start, stop, step) gives."""
    if start.span is None or stop.span is None or step.span is None:
        return Facts()
    if step.span[0] > 0:
        return Facts.between(start.span[0], stop.span[1] - 1)
    return Facts.between(stop.span[0] + 1, start.span[1]) if step.span[1] < 0 else Facts()
