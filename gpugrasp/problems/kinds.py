"""The shapes that a solution can have, and how each is checked and labelled."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.errors import InputError, check_integer
from gpugrasp.problems.matrices import MAX_VARIABLES, as_array

Labels: TypeAlias = Sequence[Hashable]


def checked_labels(
    labels: Iterable[Hashable] | None, n: int, name: str = "labels"
) -> Labels | None:
    if labels is None:
        return None
    listed = tuple(v.item() if isinstance(v, np.generic) else v for v in labels)
    if len(listed) != n:
        raise InputError(f"there are {len(listed)} {name} for {n} items")
    seen: set[Hashable] = set()
    for at, label in enumerate(listed):
        if not isinstance(label, Hashable) or label in seen:
            raise InputError(f"{name}[{at}] is {label!r}; {name} must be distinct and hashable")
        seen.add(label)
    return listed


def _positions(names: Iterable[Any], labels: Labels) -> list[int]:
    index = {label: at for at, label in enumerate(labels)}
    try:
        return [index[name] for name in names]
    except (KeyError, TypeError) as error:
        raise InputError(f"solution has the unknown label {error}") from None


def _in_order(solution: Mapping[Any, Any], labels: Labels) -> list[Any]:
    _positions(solution, labels)
    for label in labels:
        if label not in solution:
            raise InputError(f"solution has no entry for {label!r}")
    return [solution[label] for label in labels]


def _indices(solution: object, count: int | None, below: int, distinct: bool) -> Ints:
    values = as_array(solution, "solution")
    if values.ndim != 1 or count not in (None, len(values)):
        wanted = "be a flat list" if count is None else f"have {count} entries"
        raise InputError(f"solution must {wanted}, but has shape {values.shape}")
    right = (values >= 0) & (values < below) & (values == np.floor(values))
    if not right.all():
        at = int(np.argmin(right))
        raise InputError(f"solution[{at}] is {values[at]}; entries must be from 0 to {below - 1}")
    indices = values.astype(np.int64)
    if distinct and (counts := np.bincount(indices)).max(initial=0) > 1:
        raise InputError(f"solution has {int(np.argmax(counts))} more than once")
    return indices


@dataclass(frozen=True)
class Kind(ABC):
    n: int

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_integer(name, value, 1, MAX_VARIABLES)

    @abstractmethod
    def _check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        """The solution in its plain form, from any that is accepted. Refuses an invalid one."""

    def _by_label(self, solution: Ints, labels: Labels, targets: Labels | None) -> Any:
        values = solution.tolist()
        return dict(zip(labels, [targets[v] for v in values] if targets else values, strict=True))


@dataclass(frozen=True)
class Bits(Kind):
    """A 0 or a 1 for each of n variables."""

    def _check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if isinstance(solution, Mapping):
            solution = _in_order(solution, labels)
        values = as_array(solution, "solution")
        if values.shape != (self.n,):
            raise InputError(f"solution must have {self.n} entries, but has shape {values.shape}")
        off = -1 if values.dtype.kind in "if" and (values == -1).any() else 0
        wrong = (values != 1) & (values != off)
        if wrong.any():
            at = int(np.argmax(wrong))
            raise InputError(
                f"solution[{at}] is {values[at]}; entries must be all 0/1 or all -1/+1"
            )
        bits: Host = values == 1
        return bits.astype(np.int64)


@dataclass(frozen=True)
class Subset(Kind):
    """`size` of n items, as sorted indices. With None for `size`, any number of them."""

    size: int | None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.size is not None and self.size > self.n:
            raise InputError(f"size is {self.size}, but there are only {self.n} to choose from")

    def _check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if isinstance(solution, Mapping):
            solution = np.flatnonzero(Bits(self.n)._check(solution, labels, None))
        elif isinstance(solution, Set) or (
            isinstance(solution, list | tuple) and not all(isinstance(v, Real) for v in solution)
        ):
            solution = _positions(solution, labels)
        values = as_array(solution, "solution")
        # A mask cannot be mistaken for indices once it must repeat a value.
        if values.shape == (self.n,) and (
            values.dtype.kind == "b" or (self.n > 2 and values.max() <= 1)
        ):
            values = np.flatnonzero(Bits(self.n)._check(values, labels, None))
        return np.sort(_indices(values, self.size, self.n, distinct=True))

    def _by_label(self, solution: Ints, labels: Labels, targets: Labels | None) -> Any:
        return [labels[at] for at in solution.tolist()]


@dataclass(frozen=True)
class Permutation(Kind):
    """A distinct place, from 0 to n - 1, for each of n items."""

    def _check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if isinstance(solution, Mapping):
            solution = _positions(_in_order(solution, labels), targets or range(self.n))
        return _indices(solution, self.n, self.n, distinct=True)


@dataclass(frozen=True)
class Assignment(Kind):
    """One of `agents` for each of n jobs."""

    agents: int

    def _check(self, solution: Any, labels: Labels, targets: Labels | None) -> Ints:
        if isinstance(solution, Mapping):
            solution = _positions(_in_order(solution, labels), targets or range(self.agents))
        return _indices(solution, self.n, self.agents, distinct=False)
