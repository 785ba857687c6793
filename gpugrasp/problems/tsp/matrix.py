"""Makes a matrix of distances from each form in which users hold them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data import frames, graphs, inputs, symmetry
from gpugrasp.data.datasets import Edges
from gpugrasp.data.edge_lists import edge_list, graph_of, lists_edges
from gpugrasp.data.labels import Labels
from gpugrasp.data.matrices import widened
from gpugrasp.data.memory import check_memory
from gpugrasp.errors import InputError, warn

# A list of two-way roads names a pair from both ends only where two roads join it, which is rare.
_MANY_REVERSED = 0.2


@dataclass(frozen=True)
class DistanceMatrix:
    values: Host  # It is [city, city], and has 0 on the diagonal and for forbidden pairs.
    forbidden: Host | None  # It marks the forbidden pairs, if there are any.
    labels: Labels | None

    @classmethod
    def of(cls, data: Any, weight: str | None, directed: bool | None) -> "DistanceMatrix":
        if isinstance(data, DistanceMatrix):
            return data
        if (edges := graph_of(data, weight)) is not None:
            if graphs.is_graph(data) and directed is None:
                directed = data.is_directed()
            elif graphs.is_edge_view(data) and directed is None:
                directed = type(data).__name__.startswith(("Out", "In"))
            return cls.of_edges(edges, directed)
        if lists_edges(data) or _is_three_edges(data):
            return cls.of_edges(_without_gaps(edge_list(data, None, None, None)), directed)
        if directed is not None:
            raise InputError("directed is for edges; a matrix gives each direction by itself")
        values, labels = frames.split_square(data, "distances")
        found = cls.of_array(inputs.uncondensed(values, "distances"), labels)
        # A triangle has a 0 in one of two corners, so most matrices need no scan here.
        has_empty_corner = found.values[0, -1] == 0 or found.values[-1, 0] == 0
        if has_empty_corner and symmetry.is_triangle(found.values, found.forbidden):
            warn("distances is 0 on one side of its diagonal, so the other side is mirrored there")
            both = None if found.forbidden is None else found.forbidden | found.forbidden.T
            found = replace(found, values=found.values + found.values.T, forbidden=both)
        symmetry.warn_of_placeholders(found.values, "distances", found.forbidden)
        return found

    @classmethod
    def of_array(cls, data: Any, labels: Labels | None) -> "DistanceMatrix":
        values, forbidden = inputs.forbidden(inputs.zero_diagonal(data, "distances"), "distances")
        if values.shape[0] != values.shape[1] or not values.size:
            raise InputError(
                f"distances must be square and not empty, but has shape {values.shape}; for "
                "coordinates, use TSP.from_points"
            )
        values = widened(values)
        np.fill_diagonal(values, 0)
        if forbidden is not None:
            np.fill_diagonal(forbidden, False)
        return cls(values, forbidden if forbidden is not None and forbidden.any() else None, labels)

    @classmethod
    def of_edges(cls, edges: Edges, directed: bool | None = None) -> "DistanceMatrix":
        """A pair that is not listed is forbidden. The shortest of parallel edges counts.

        If `directed` is None, edges run one way where many of them are listed from both ends.
        """
        check_memory(edges.n, edges.n, 24, "distances")
        missing = np.inf if edges.weights.dtype.kind == "f" else np.iinfo(np.int64).max
        matrix = np.full((edges.n, edges.n), missing)
        np.minimum.at(matrix, (edges.u, edges.v), edges.weights)
        np.fill_diagonal(matrix, missing)
        if directed is None:
            directed = _seems_directed(matrix != missing)
        return cls.of_array(matrix if directed else np.minimum(matrix, matrix.T), edges.labels)

    @property
    def directed(self) -> bool:
        one_way = self.forbidden is not None and not symmetry.is_symmetric(self.forbidden)
        return one_way or not symmetry.is_symmetric(self.values)


def _seems_directed(listed: Host) -> bool:
    n = len(listed)
    twice = np.count_nonzero(listed & listed.T) // 2
    pairs = np.count_nonzero(listed) - twice
    directed = bool(twice and twice >= _MANY_REVERSED * pairs)
    # A list of all pairs takes them in some order of the cities, so all their out-degrees differ.
    in_order = len(set(listed.sum(axis=1).tolist())) == n
    if pairs < n * (n - 1) // 2 or not (twice == pairs or (in_order and not twice)):
        kind = "one way, as many pairs are listed both ways" if directed else "both ways"
        warn(
            f"each edge is taken to run {kind}, and pairs that are not listed are forbidden; to "
            "be clear, give directed=True or False (--directed or --undirected)"
        )
    return directed


def _is_three_edges(data: Any) -> bool:
    """Three tuples have the shape of a matrix, but users write matrices as lists or arrays."""
    rows = data if isinstance(data, list | tuple) else ()
    found = len(rows) == 3 and all(isinstance(row, tuple) and len(row) == 3 for row in rows)
    if found and all(row[at] == 0 for at, row in enumerate(rows)):
        warn("three tuples are taken as edges (u, v, length); write a matrix as lists")
    return found


def _without_gaps(edges: Edges) -> Edges:
    """A tour visits the vertices that the edges name, so numbers with gaps are labels."""
    present, ends = np.unique(np.stack([edges.u, edges.v]).astype(np.int64), return_inverse=True)
    u, v = ends.reshape(2, -1)
    labels = edges.labels if len(present) == edges.n else tuple(present.tolist())
    return Edges(len(present), u, v, edges.weights, labels)
