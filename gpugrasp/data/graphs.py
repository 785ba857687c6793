"""Takes edges from NetworkX graphs, dictionaries and lists, without importing NetworkX."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data import frames, headers
from gpugrasp.data.labels import Labels
from gpugrasp.data.matrices import numbers
from gpugrasp.errors import InputError, is_finite, warn

# This holds the labels of the vertices, the [edges, 2] positions of the ends, and the weights.
EdgeList: TypeAlias = tuple[Labels, Ints, Host]


def is_graph(data: object) -> bool:
    return hasattr(data, "is_directed") and hasattr(data, "edges")


def is_edge_view(data: object) -> bool:
    """Recognises what NetworkX gives for `graph.edges` and `graph.edges(data=...)`."""
    return type(data).__module__.startswith("networkx") and "Edge" in type(data).__name__


def viewed_edges(view: Any, weight: str | None) -> EdgeList:
    edges = list(view(data=True) if callable(view) else view)
    if not edges:
        raise InputError("the graph has no edges")
    values = [edge[-1] if len(edge) > 2 else 1 for edge in edges]
    if isinstance(values[0], Mapping):
        weight = _weight_attribute(values, weight)  # type: ignore[arg-type]
        values = [attributes.get(weight, 1) for attributes in values]  # type: ignore[union-attr]
    return listed_edges([(edge[:2], value) for edge, value in zip(edges, values, strict=True)])


def is_pair_dictionary(data: object) -> bool:
    return isinstance(data, Mapping) and not hasattr(data, "tocoo")


def graph_edges(graph: Any, weight: str | None = "weight", order: Labels | None = None) -> EdgeList:
    if not len(graph.nodes):
        raise InputError("the graph has no nodes")
    edges = list(graph.edges(data=True))
    weight = _weight_attribute([attributes for _, _, attributes in edges], weight)
    items = [((u, v), attributes.get(weight, 1)) for u, v, attributes in edges]
    return _numbered(tuple(graph.nodes), items, order)


def _weight_attribute(edges: list[Mapping[str, Any]], weight: str | None) -> str | None:
    missing = 0 if weight is None else sum(weight not in attributes for attributes in edges)
    if not missing:
        return weight
    others = sorted({str(k) for each in edges for k, v in each.items() if isinstance(v, Real)})
    if weight != "weight":
        raise InputError(
            f"{missing} of the {len(edges)} edges have no attribute {weight!r}; "
            f"the numeric attributes are {others}"
        )
    if missing < len(edges):
        warn(f"{missing} of the {len(edges)} edges have no weight, and count as 1")
    elif others:
        likely = [name for name in others if headers.suggests(name, "weight")]
        if len(likely) == 1 and all(likely[0] in attributes for attributes in edges):
            warn(f"the edges' {likely[0]!r} is taken as their weight; weight=None ignores it")
            return likely[0]
        warn(f"every edge counts as 1; give weight={others[0]!r} to use that attribute")
    return weight


def pair_entries(
    pairs: Mapping[Any, Any], first: Iterable[Any] = (), order: Labels | None = None
) -> EdgeList:
    """Reads a dictionary {(u, v): weight}. The labels in `first` are numbered first."""
    for key in pairs:
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f"the dictionary's keys must be pairs of labels, not {key!r}")
    if not pairs and not first:
        raise InputError("the dictionary is empty")
    return listed_edges(list(pairs.items()), first, order)


def listed_edges(
    items: list[tuple[Any, Any]], first: Iterable[Any] = (), order: Labels | None = None
) -> EdgeList:
    """Labels come in order of first appearance, unless they are the numbers from 0."""
    labels: Labels = tuple(dict.fromkeys([*first, *(label for ends, _ in items for label in ends)]))
    if set(labels) == set(range(len(labels))):
        labels = tuple(range(len(labels)))
    return _numbered(labels, items, order)


def _numbered(labels: Labels, items: list[tuple[Any, Any]], order: Labels | None) -> EdgeList:
    """Numbers the labels, in the user's `order` if that has them all."""
    if order is not None and set(labels) <= set(order):
        labels = order
    index = {label: at for at, label in enumerate(labels)}
    ends = np.array([(index[u], index[v]) for (u, v), _ in items], np.int64).reshape(-1, 2)
    return labels, ends, _weights(items)


def edge_columns(frame: Any) -> tuple[Any, Any, Any]:
    """Returns a frame's two ends, and its weights or None.

    The columns are found by their names. Two columns with other names are taken as the ends.
    """
    names, columns = [str(name) for name in frame.columns], frames.columns_of(frame)
    roles = ("source", "target", "weight")
    found = [[at for at, name in enumerate(names) if headers.suggests(name, r)] for r in roles]
    if len(found[0]) == len(found[1]) == 1 and len(names) == 2 + len(found[2]) <= 3:
        columns = [columns[at] for places in found for at in places]
    elif len(names) != 2:
        raise InputError(
            f"cannot tell the ends and the weight among the columns {names}; name them source, "
            "target and weight, or use gpugrasp.read(frame, columns=...)"
        )
    return columns[0], columns[1], columns[2] if columns[2:] else None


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
