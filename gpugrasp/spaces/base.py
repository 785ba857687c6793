"""The protocol of a space of solutions, with defaults for rows of independent values."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Host, Ints
from gpugrasp.data.labels import Labels, in_label_order, is_keyed, label_positions
from gpugrasp.data.matrices import MAX_VARIABLES, as_array
from gpugrasp.errors import InputError, check_integer


@dataclass(frozen=True)
class Space(ABC):
    """The set of all solutions of one shape.

    A solution has two forms. The plain one is what users see. A row is what the search holds: it
    has n entries, and is padded with zeros where it shares a batch with larger instances. Methods
    that serve such a batch are given the `sizes` of all its instances.
    """

    n: int

    dtype: ClassVar[str] = "int32"  # A row's entries have this type.
    distinct: ClassVar[bool] = False  # If so, no value appears twice in a row.

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not isinstance(value, bool) or name == "n":
                check_integer(name, value, 1, MAX_VARIABLES)

    @property
    @abstractmethod
    def values(self) -> int:
        """The number of values that an entry of a row can take."""

    def check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        """Returns the plain form of a solution in any accepted form, and refuses an invalid one."""
        if is_keyed(solution, labels):
            chosen = in_label_order(solution, labels)
            solution = label_positions(chosen, targets or range(self.values))
        return checked_indices(solution, self.n, self.values, self.distinct)

    def valid(self, rows: Host) -> Host:
        """Marks the rows that are solutions."""
        valid = ((rows >= 0) & (rows < self.values)).all(axis=1)
        if self.distinct:
            valid &= np.diff(np.sort(rows, axis=1), axis=1).all(axis=1)
        return np.asarray(valid)

    def by_label(self, solution: Ints, labels: Labels, targets: Labels | None) -> Any:
        values = solution.tolist()
        return dict(zip(labels, [targets[v] for v in values] if targets else values, strict=True))

    def row(self, solution: Ints) -> Host:
        return solution.astype(self.dtype)

    def solution(self, row: Host) -> Ints:
        return row.astype(np.int64)

    @property
    def elements(self) -> int:
        """The size of the ground set, from which constructions pick."""
        return self.n * self.values

    def elements_in(self, rows: Host) -> Ints:
        """Returns the ground-set elements of some rows, all in one list."""
        return (np.arange(self.n) * self.values + rows).ravel()

    def distances(self, a: Host, b: Host, sizes: Ints) -> Ints:
        """Returns the distances between rows, from 0 to their size, as [instances, j, k].

        `a` is [instances, j, width], and `b` is [instances, k, width].
        """
        return pairwise_counts(a, b, np.not_equal)

    def halfway(self, row: Ints, guide: Ints, randoms: Ints) -> Ints:
        """Returns the middle of a random path, given a random number for each entry."""
        row = row.copy()
        apart = np.flatnonzero(row != guide)
        chosen = apart[np.argsort(randoms[apart], kind="stable")[: len(apart) // 2]]
        if not self.distinct:
            row[chosen] = guide[chosen]
            return row
        holder = np.argsort(row)
        for at in chosen[: (len(chosen) + 1) // 2]:  # A swap often corrects two entries.
            other = holder[guide[at]]
            row[other], row[at] = row[at], guide[at]
            holder[row[other]], holder[row[at]] = other, at
        return row

    def align(self, backend: Backend, rows: Array, guides: Array, sizes: Ints) -> Array:
        """Replaces each guide by the equivalent row that is nearest to its partner in `rows`."""
        return guides


def pairwise_counts(a: Host, b: Host, differ: Callable[[Host, Host], Host]) -> Ints:
    """Sums differ(row of a, row of b) for each pair within an instance, a few rows at a time."""
    step = max(1, (1 << 18) // b.size)
    parts = [
        differ(a[:, begin : begin + step, None], b[:, None]).sum(axis=3, dtype=np.int32)
        for begin in range(0, a.shape[1], step)
    ]
    return np.concatenate(parts, axis=1, dtype=np.int64)


def checked_indices(solution: object, count: int | None, below: int, distinct: bool) -> Ints:
    values = as_array(solution, "solution")
    if values.ndim != 1 or count not in (None, len(values)):
        wanted = "be a flat list" if count is None else f"have {count} entries"
        raise InputError(f"solution must {wanted}, but has shape {values.shape}")
    allowed = (values >= 0) & (values < below) & (values == np.floor(values))
    if not allowed.all():
        at = int(np.argmin(allowed))
        raise InputError(f"solution[{at}] is {values[at]}; entries must be from 0 to {below - 1}")
    indices = values.astype(np.int64)
    if distinct and (counts := np.bincount(indices)).max(initial=0) > 1:
        raise InputError(f"solution has {int(np.argmax(counts))} more than once")
    return indices
