"""Takes the labels off pandas frames, NetworkX graphs and dictionaries, importing none of them."""

import contextlib
from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.labels import Labels, checked_labels
from gpugrasp.data.matrices import as_array, numbers
from gpugrasp.errors import InputError, is_finite


def is_frame(data: object) -> bool:
    return hasattr(data, "iloc") and hasattr(data, "columns")


def is_graph(data: object) -> bool:
    return hasattr(data, "is_directed") and hasattr(data, "edges")


def _axis(index: Any, name: str) -> Labels | None:
    listed = index.tolist()
    return None if listed == list(range(len(listed))) else checked_labels(listed, len(listed), name)


def table(data: Any, name: str) -> tuple[Any, Labels | None, Labels | None]:
    """The numbers, and the labels of the rows and of the columns if it has any."""
    if not is_frame(data):
        return data, None, None
    rows = _axis(data.index, f"{name}'s row labels")
    columns = _axis(data.columns, f"{name}'s columns")
    if rows and columns and rows != columns and set(rows) == set(columns):
        data = data[list(rows)]
        columns = rows
    return as_array(data.to_numpy(), name), rows, columns


def square_table(data: Any, name: str) -> tuple[Any, Labels | None]:
    values, rows, columns = table(data, name)
    paired = rows and columns and len(rows) == len(columns) and rows != columns
    if paired and list(map(str, rows or ())) != list(map(str, columns or ())):
        raise InputError(f"{name} must have the same labels on its rows and its columns")
    return values, rows or columns


def vector(data: Any, name: str, n: int, labels: Labels | None = None) -> Host:
    """One number for each of n items: in order, or by label in a dictionary or a Series."""
    if hasattr(data, "iloc") and labels and set(data.index) == set(labels):
        data = data.to_dict()
    if isinstance(data, Mapping):
        for label in labels or range(n):
            if label not in data:
                raise InputError(f"{name} has no entry for {label!r}")
        data = [data[label] for label in labels or range(n)]
    values = numbers(np.full(n, data) if isinstance(data, Real) else data, name, 1)
    if len(values) != n:
        raise InputError(f"{name} must have {n} entries, not {len(values)}")
    return values


def labels_of(given: Iterable[Hashable] | None, found: Labels | None, n: int) -> Labels | None:
    return checked_labels(found if given is None else given, n)


def graph_edges(graph: Any, weight: str = "weight") -> tuple[Labels, Ints, Host]:
    """A NetworkX graph's nodes, its edges as pairs of their positions, and the weights."""
    nodes = tuple(graph.nodes)
    index = {node: at for at, node in enumerate(nodes)}
    edges = list(graph.edges(data=weight, default=1))
    if not nodes:
        raise InputError("the graph has no nodes")
    ends = np.array([(index[u], index[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    return nodes, ends, _weights([(edge[:2], edge[2]) for edge in edges])


def pair_entries(pairs: Mapping[Any, Any], first: Iterable[Any] = ()) -> tuple[Labels, Ints, Host]:
    """As `graph_edges`, for {(u, v): weight}. Labels come in order of first appearance, unless
    they are the numbers from 0."""
    for key in pairs:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"the dictionary's keys must be pairs of labels, not {key!r}")
    labels = tuple(dict.fromkeys([*first, *(label for key in pairs for label in key)]))
    if not labels:
        raise InputError("the dictionary is empty")
    if set(labels) == set(range(len(labels))):
        labels = tuple(range(len(labels)))
    index = {label: at for at, label in enumerate(labels)}
    ends = np.array([(index[u], index[v]) for u, v in pairs], np.int64).reshape(-1, 2)
    return labels, ends, _weights(list(pairs.items()))


def _weights(items: list[tuple[Any, Any]]) -> Host:
    try:
        return numbers([value for _, value in items], "weights", 1)
    except InputError:
        for key, value in items:
            if not isinstance(value, Real) or not is_finite(value):
                raise InputError(
                    f"the weight of {key!r} is {value!r}, not a finite number"
                ) from None
        raise


def positions(chosen: Iterable[Any], n: int, labels: Labels | None, name: str) -> list[int]:
    """Of items named by label or, where there is no such label, by index."""
    if isinstance(chosen, str) or not isinstance(chosen, Iterable):
        raise InputError(f"{name} must be a list, not {chosen!r}")
    index = {label: at for at, label in enumerate(labels or ())}
    found = [index.get(item, item) for item in chosen]
    for item in found:
        if not isinstance(item, int | np.integer) or isinstance(item, bool) or not 0 <= item < n:
            raise InputError(f"{name} has {item!r}, which is no label and no index below {n}")
    return [int(item) for item in found]


def forbidden(data: Any, name: str) -> tuple[Host, Host | None]:
    """A cost matrix with 0 in place of inf and of the largest int64, and a mask of those."""
    if isinstance(data, list | tuple):
        with contextlib.suppress(ValueError):  # as_array words it
            data = np.array(data) if np.array(data).dtype.kind in "iuf" else data
    values = as_array(data, name)
    if values.dtype.itemsize < 8 and values.dtype.kind != "f":
        return numbers(values, name, 2), None
    mask = (
        values >= 2**63 - 1
        if values.dtype.kind != "f"
        else (values == np.inf) | (values.astype(float, copy=False) == 2.0**63)
    )
    if not mask.any():
        return numbers(values, name, 2), None
    return numbers(np.where(mask, 0, values), name, 2), mask


def not_negative(values: Host, name: str) -> Host:
    if values.size and values.min() < 0:
        at = np.unravel_index(np.argmin(values), values.shape)
        raise InputError(f"{name}{[int(i) for i in at]} is {values[at]}; it must not be negative")
    return values
