"""Checks the labels of items, and finds items by their labels."""

import contextlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from gpugrasp.errors import InputError

Labels: TypeAlias = Sequence[Hashable]


class LabelList(list[Any]):
    """A list of chosen items by label. Its type tells `evaluate` that numbers are not indices."""


class DistinctLabels(tuple[Hashable, ...]):
    """Labels that are known to be distinct. Checking millions takes longer than creating them."""


def checked_labels(
    labels: Iterable[Hashable] | None, n: int | None, name: str = "labels"
) -> Labels | None:
    if labels is None:
        return None
    if isinstance(labels, DistinctLabels) and n in (None, len(labels)):
        return labels
    if not isinstance(labels, Iterable):
        raise InputError(f"{name} must be a list, not {labels!r}")
    listed = tuple(labels)
    if any(issubclass(kind, np.generic) for kind in set(map(type, listed))):
        listed = tuple(v.item() if isinstance(v, np.generic) else v for v in listed)
    if n not in (None, len(listed)):
        raise InputError(f"there are {len(listed)} {name} for {n} items")
    with contextlib.suppress(TypeError):
        if len(set(listed)) == len(listed):
            return listed
    seen: set[Hashable] = set()
    for at, label in enumerate(listed):
        if not isinstance(label, Hashable) or label in seen:
            raise InputError(f"{name}[{at}] is {label!r}; {name} must be distinct and hashable")
        seen.add(label)
    return listed


def label_positions(names: Iterable[Any], labels: Labels) -> list[int]:
    index = {label: at for at, label in enumerate(labels)}
    try:
        return [index[name] for name in names]
    except (KeyError, TypeError) as error:
        raise InputError(f"solution has the unknown label {error}") from None


def is_keyed(solution: Any, labels: Labels) -> bool:
    """Returns whether the solution is a dictionary, or a pandas Series indexed by label."""
    if hasattr(solution, "iloc") and not hasattr(solution, "columns"):
        index = solution.index.tolist()
        return bool(index != list(range(len(index))) or set(index) == set(labels))
    return isinstance(solution, Mapping)


def in_label_order(solution: Any, labels: Labels) -> list[Any]:
    solution = dict(solution.items())
    label_positions(solution, labels)
    for label in labels:
        if label not in solution:
            raise InputError(f"solution has no entry for {label!r}")
    return [solution[label] for label in labels]
