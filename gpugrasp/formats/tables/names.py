"""Makes labels from the cells of a table."""

import itertools
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.labels import DistinctLabels, Labels
from gpugrasp.formats.tables.table import Table

_PLAIN_NUMBER = re.compile(r"0|[1-9][0-9]{0,14}")


def distinct(names: list[str]) -> Labels:
    """A name that repeats gets the number of its occurrence, as in "Milton (2)"."""
    taken = set(names)
    if len(taken) == len(names) and "" not in taken:
        return tuple(names)
    counts: Counter[str] = Counter()
    labels = []
    for name in names:
        counts[name] += 1
        label = name
        while not label or (label in taken and counts[name] > 1):
            label = f"{name} ({counts[name]})".lstrip()
            counts[name] += label in taken
        taken.add(label)
        labels.append(label)
    return tuple(labels)


def numbered(table: Table, *columns: int) -> tuple[list[Ints], Labels]:
    """Returns these columns as indices into one list of labels, and that list.

    Labels that are all plain numbers are sorted. Others keep the order in which they first appear.
    """
    arrays = [table.columns[column] for column in columns]
    packed = [a for a in arrays if not isinstance(a, list)]
    if len(packed) == len(arrays) and all(map(_is_natural, packed)):
        return _numbered([a.astype(np.int32 if a.max() < 2**31 else np.int64) for a in packed])
    texts = [table.labels(column) for column in columns]
    for column, names in zip(columns, texts, strict=True):
        if "" in names:
            raise table.error(f"the column {table.name(column)} needs a label", names.index(""))
    labels = tuple(dict.fromkeys(itertools.chain.from_iterable(zip(*texts, strict=True))))
    if all(map(_PLAIN_NUMBER.fullmatch, labels)):
        return _numbered([np.array(names, np.int64) for names in texts])
    _warn_of_near_matches(table, labels)
    index = {label: at for at, label in enumerate(labels)}
    return [np.fromiter(map(index.__getitem__, names), np.int64) for names in texts], labels


def _is_natural(values: Host) -> bool:
    in_range = bool(values.min() >= 0 and values.max() < 1e15)
    return in_range and (values.dtype.kind != "f" or not (values % 1).any())


def _numbered(columns: list[Host]) -> tuple[list[Ints], Labels]:
    top = max(int(column.max()) for column in columns)
    if top > 8 * len(columns[0]):
        present = np.unique(np.concatenate(columns))
        return [np.searchsorted(present, c) for c in columns], DistinctLabels(
            map(str, present.tolist())
        )
    marks = np.zeros(top + 1, bool)
    for column in columns:
        marks[column] = True
    if not marks.all():
        ranks: Host = np.cumsum(marks, dtype=np.int32 if top < 2**31 else np.int64) - 1
        columns = [ranks.take(column) for column in columns]
    return columns, DistinctLabels(map(str, np.flatnonzero(marks).tolist()))


def _warn_of_near_matches(table: Table, labels: Sequence[str]) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        other = seen.setdefault(" ".join(label.casefold().split()), label)
        if other != label:
            table.source.warn(
                f"the names {other!r} and {label!r} differ only in case or spacing, "
                "and are kept apart"
            )
            return
