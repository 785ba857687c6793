"""Labels, and finding things by them."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from gpugrasp.errors import InputError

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


def label_positions(names: Iterable[Any], labels: Labels) -> list[int]:
    index = {label: at for at, label in enumerate(labels)}
    try:
        return [index[name] for name in names]
    except (KeyError, TypeError) as error:
        raise InputError(f"solution has the unknown label {error}") from None


def in_label_order(solution: Mapping[Any, Any], labels: Labels) -> list[Any]:
    label_positions(solution, labels)
    for label in labels:
        if label not in solution:
            raise InputError(f"solution has no entry for {label!r}")
    return [solution[label] for label in labels]
