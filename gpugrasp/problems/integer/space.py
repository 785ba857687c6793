"""The space of an integer program: whole numbers, each within bounds of its own."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.labels import Labels, in_label_order, is_keyed
from gpugrasp.data.matrices import numbers
from gpugrasp.errors import InputError
from gpugrasp.problems.integer.program import TOLERANCE
from gpugrasp.spaces.base import Space


@dataclass(frozen=True, eq=False)
class Integers(Space):
    """The search stays within the bounds. A user's solution outside them is infeasible, but is not
    refused as malformed."""

    lower: Host = field(repr=False)
    upper: Host = field(repr=False)
    ignored: Host | None = field(default=None, repr=False)  # The marked entries read as 0.

    values = 1  # The ground set has one element for each variable, whatever its value.

    def __post_init__(self) -> None:
        pass  # The base class would check every field as a count.

    def as_numbers(self, solution: Any, labels: Labels) -> Host:
        if is_keyed(solution, labels):
            solution = in_label_order(solution, labels)
        values = numbers(solution, "solution", 1)
        if len(values) != self.n:
            raise InputError(f"solution must have {self.n} entries, not {len(values)}")
        return values

    def check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        values = self.as_numbers(solution, labels)
        if self.ignored is not None:
            values = np.where(self.ignored, 0, values)
        if values.dtype.kind != "f":
            return values.astype(np.int64)
        if (
            wrong := (np.abs(values - np.rint(values)) > TOLERANCE) | (np.abs(values) > 2**62)
        ).any():
            at = int(np.argmax(wrong))
            raise InputError(f"solution[{labels[at]!r}] is {values[at]}, which is no whole number")
        return np.asarray(np.rint(values).astype(np.int64))

    def valid(self, rows: Host) -> Host:
        return np.asarray(((rows >= self.lower) & (rows <= self.upper)).all(axis=1))

    def elements_in(self, rows: Host) -> Ints:
        return np.nonzero(rows)[1]
