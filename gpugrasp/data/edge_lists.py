"""A graph from a list, an array or a frame of its edges."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data import frames, graphs, matrices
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
    if u.dtype.kind not in "biuf" or v.dtype.kind not in "biuf":
        items = list(zip(zip(u.tolist(), v.tolist(), strict=True), values.tolist(), strict=True))
        found, ends, values = graphs.listed_edges(items, order=labels)
        if n not in (None, len(found)):
            raise InputError(f"n is {n}, but {len(found)} vertices have names; list all in labels")
        labels = Axis.of(len(found), labels, found).labels
        u, v = ends.T
    limit = n or matrices.MAX_VARIABLES
    wrong = (np.minimum(u, v) < 0) | ~(np.maximum(u, v) < limit) | (u % 1 != 0) | (v % 1 != 0)
    if wrong.any():
        at = int(np.argmax(wrong))
        raise InputError(f"edges[{at}] is [{u[at]}, {v[at]}]; vertices are 0 to {limit - 1}")
    top = int(max(u.max(initial=0), v.max(initial=0)))
    return Edges(n or max(top + 1, len(labels or ())), u, v, values, labels)


def _edge_columns(edges: Any) -> tuple[Host, Host, Any, Labels | None]:
    """The two ends, any weights, and a frame's index."""
    if frames.is_frame(edges):
        rows = frames.index_labels(edges.index) if hasattr(edges, "index") else None
        return *graphs.edge_columns(edges), rows
    if isinstance(edges, Iterable) and not hasattr(edges, "shape"):
        edges = [tuple(edge) if isinstance(edge, Iterable) else (edge,) for edge in edges]
        if len(set(map(len, edges))) == 1 and not all(
            isinstance(x, Real) for e in edges for x in e
        ):
            edges = np.array([np.fromiter(edge, object) for edge in edges])
    named = getattr(edges, "dtype", None) is not None and getattr(edges.dtype, "kind", "") in (
        "O",
        "U",
    )
    table = edges if named else matrices.as_array(edges, "edges")
    table = table if table.size else np.empty((0, 2), int)
    if table.ndim != 2 or table.shape[1] not in (2, 3):
        raise InputError(f"edges must have shape (m, 2) or (m, 3), not {table.shape}")
    return table[:, 0], table[:, 1], table[:, 2] if table.shape[1] == 3 else None, None
