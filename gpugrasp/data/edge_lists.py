"""Makes a graph from a list, an array or a frame of its edges."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data import frames, graphs, headers, matrices
from gpugrasp.data.axes import Axis
from gpugrasp.data.datasets import Edges
from gpugrasp.data.labels import Labels, checked_labels
from gpugrasp.errors import InputError, check_integer


def edge_list(edges: Any, weights: Any, n: int | None, labels: Any) -> Edges:
    """The arguments are those of `MaxCut.from_edges`."""
    check_integer("n", n, 1, matrices.MAX_VARIABLES)
    labels = None if labels is None else checked_labels(labels, None)
    u, v, listed, rows = _edge_columns(edges)
    if listed is not None and weights is not None:
        raise InputError("the edges have weights of their own, so leave weights out")
    given = listed if listed is not None else 1 if weights is None else weights
    values = Axis(len(u), own=rows).vector(given, "weights")
    named = u.dtype.kind not in "biuf" or v.dtype.kind not in "biuf"
    if not named and n is None and _are_identifiers(np.concatenate([u, v])):
        present, ends = np.unique(np.stack([u, v]).astype(np.int64), return_inverse=True)
        labels = Axis.of(len(present), labels, tuple(present.tolist())).labels
        u, v = ends.reshape(2, -1)
    if named:
        items = list(zip(zip(u.tolist(), v.tolist(), strict=True), values.tolist(), strict=True))
        found, ends, values = graphs.listed_edges(items, order=labels)
        if n not in (None, len(found)):
            raise InputError(f"n is {n}, but {len(found)} vertices have names; list all in labels")
        labels = Axis.of(len(found), labels, found).labels
        u, v = ends.T
    limit = n or matrices.MAX_VARIABLES
    wrong = (np.minimum(u, v) < 0) | ~(np.maximum(u, v) < limit) | (u % 1 != 0) | (v % 1 != 0)
    if (at := matrices.first_true(wrong)) is not None:
        raise InputError(f"edges[{at}] is [{u[at]}, {v[at]}]; vertices are 0 to {limit - 1}")
    top = int(max(u.max(initial=0), v.max(initial=0)))
    return Edges(n or max(top + 1, len(labels or ())), u, v, values, labels)


def _are_identifiers(vertices: Host) -> bool:
    """Returns whether the vertices are integers too large for indices, like OpenStreetMap's IDs."""
    whole = not (vertices % 1).any() and vertices.min(initial=0) >= 0
    exact = vertices.dtype.kind != "f" or vertices.max(initial=0) < 2**53
    return bool(whole and exact and vertices.max(initial=0) >= matrices.MAX_VARIABLES)


def graph_of(data: Any, weight: str | None) -> Edges | None:
    """Returns the edges of a NetworkX graph, an edge view or a dictionary, and otherwise None."""
    if graphs.is_graph(data):
        labels, ends, lengths = graphs.graph_edges(data, weight)
    elif graphs.is_edge_view(data):
        labels, ends, lengths = graphs.viewed_edges(data, weight)
    elif weight not in ("weight", None):
        raise InputError("weight names an edge attribute, so it is for NetworkX graphs alone")
    elif not graphs.is_pair_dictionary(data):
        return None
    elif all(isinstance(row, Mapping) for row in data.values()):
        pairs = {(u, v): length for u, row in data.items() for v, length in row.items() if u != v}
        labels, ends, lengths = graphs.pair_entries(pairs, first=list(data))
    else:
        labels, ends, lengths = graphs.pair_entries(data)
    return Edges(len(labels), ends[:, 0], ends[:, 1], lengths, labels)


def lists_edges(data: Any) -> bool:
    """Returns whether a frame or a nested list holds edges, and cannot be a square matrix."""
    if frames.is_frame(data):
        names = [str(name) for name in data.columns]
        roles = ("source", "target")
        return all(any(headers.suggests(name, role) for name in names) for role in roles)
    if not isinstance(data, list | tuple) or not data or not isinstance(data[0], list | tuple):
        return False
    named = any(isinstance(end, str | tuple) for end in data[0][:2])
    return len(data[0]) in (2, 3) and (named or len(data) != len(data[0]))


def _fits_a_float(value: Any) -> bool:
    return abs(value) < 2**53 if isinstance(value, int) else isinstance(value, Real)


def _edge_columns(edges: Any) -> tuple[Host, Host, Any, Labels | None]:
    """Returns the two ends, the weights if there are any, and the index if it is a frame."""
    if frames.is_frame(edges):
        rows = frames.index_labels(edges.index) if hasattr(edges, "index") else None
        return *graphs.edge_columns(edges), rows
    if isinstance(edges, Iterable) and not hasattr(edges, "shape"):
        edges = [tuple(edge) if isinstance(edge, Iterable) else (edge,) for edge in edges]
        if len(set(map(len, edges))) == 1 and not all(_fits_a_float(x) for e in edges for x in e):
            edges = np.array([np.fromiter(edge, object) for edge in edges])
    named = getattr(getattr(edges, "dtype", None), "kind", "") in ("O", "U")
    table = edges if named else matrices.as_array(edges, "edges")
    table = table if table.size else np.empty((0, 2), int)
    if table.ndim != 2 or table.shape[1] not in (2, 3):
        raise InputError(f"edges must have shape (m, 2) or (m, 3), not {table.shape}")
    return table[:, 0], table[:, 1], table[:, 2] if table.shape[1] == 3 else None, None
