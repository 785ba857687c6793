"""Computes shortest paths in a road graph."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data import frames, graphs, inputs, matrices, symmetry
from gpugrasp.data.labels import Labels
from gpugrasp.data.memory import check_memory
from gpugrasp.errors import InputError, warn
from gpugrasp.lazy import is_sparse, scipy


@dataclass(frozen=True)
class Roads:
    """A connected graph with lengths that are not negative."""

    lengths: matrices.Sparse
    directed: bool
    labels: Labels | None

    @classmethod
    def of(
        cls,
        graph: Any,
        weight: str | None = "weight",
        labels: Labels | None = None,
        directed: bool | None = None,
    ) -> "Roads":
        """Takes a NetworkX graph, or a matrix, which is undirected by default.

        In a sparse matrix, each stored entry is an edge. In a dense one, each entry other than 0
        and inf is. Of parallel edges the shortest counts.
        """
        rows: Host
        columns: Host
        if graphs.is_graph(graph):
            labels, ends, lengths = graphs.graph_edges(graph, weight, labels)
            n = len(labels)
            rows, columns = ends.T
            directed = graph.is_directed() if directed is None else directed
        else:
            graph, found = frames.split_square(graph, "graph")
            labels = labels or found
            if not is_sparse(graph):
                graph = inputs.forbidden(inputs.zero_diagonal(graph, "graph"), "graph")[0]
            if graph.ndim != 2 or graph.shape[0] != graph.shape[1] or not graph.shape[0]:
                raise InputError(f"graph must be square and not empty, but has shape {graph.shape}")
            entries = scipy.sparse.coo_array(graph)
            n = graph.shape[0]
            rows, columns = entries.row, entries.col
            lengths = matrices.numbers(entries.data, "the graph's weights", 1)
            if directed is None:
                _warn_of_two_lengths(scipy.sparse.csr_array(entries))
        if lengths.size and lengths.min() < 0:
            at = int(np.argmin(lengths))
            names = labels or range(n)
            edge = (names[rows[at]], names[columns[at]])
            raise InputError(f"the edge {edge} has the negative length {lengths[at]}")
        check_memory(n, n, 24, "distances")
        order = np.argsort(lengths, kind="stable")
        kept = order[np.unique((rows.astype(np.int64) * n + columns)[order], return_index=True)[1]]
        index = (rows[kept].astype(np.int32), columns[kept].astype(np.int32))
        edges = scipy.sparse.csr_array((lengths[kept].astype(np.float64), index), shape=(n, n))
        roads = cls(edges, bool(directed), labels)
        roads._check_connected()
        return roads

    def _check_connected(self) -> None:
        count, part = scipy.sparse.csgraph.connected_components(
            self.lengths, directed=self.directed, connection="strong"
        )
        if count > 1:
            names = self.labels or range(len(part))
            other = names[int(np.argmax(part != part[0]))]
            raise InputError(
                f"the graph is disconnected: it has {count} parts, and no path joins the vertices "
                f"{names[0]!r} and {other!r}"
            )

    def distances(self) -> Host:
        return np.asarray(scipy.sparse.csgraph.shortest_path(self.lengths, directed=self.directed))

    def shortest_path(self, start: int, end: int, length: float) -> list[tuple[int, int]]:
        """Returns the edges of a shortest path in order. Its known length bounds the search."""
        dijkstra: Any = scipy.sparse.csgraph.dijkstra
        _, before = dijkstra(
            self.lengths,
            directed=self.directed,
            indices=start,
            return_predecessors=True,
            limit=length * (1 + 1e-9),
        )
        roads = []
        while end != start:
            roads.append((int(before[end]), end))
            end = roads[-1][0]
        return roads[::-1]


def _warn_of_two_lengths(matrix: matrices.Sparse) -> None:
    both_ways = scipy.sparse.csr_array(matrix.multiply(matrix.T.astype(bool)))
    if not symmetry.is_symmetric(matrices.with_values(both_ways, matrices.widened(both_ways.data))):
        warn(
            "the graph's matrix gives some roads two lengths, and the shorter counts both ways; "
            "for one-way roads, pass a NetworkX DiGraph"
        )


def shortest_paths(
    graph: Any, weight: str | None = "weight", labels: Labels | None = None
) -> tuple[Host, Labels | None]:
    roads = Roads.of(graph, weight, labels)
    return roads.distances(), roads.labels
