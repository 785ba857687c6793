"""An undirected graph with each edge once, and the reductions that make it smaller."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.lazy import scipy


@dataclass(frozen=True)
class Graph:
    """Edge e joins u[e] to the higher vertex v[e]. The edges are sorted by length."""

    n: int
    u: Ints
    v: Ints
    lengths: Host

    @classmethod
    def of(cls, n: int, u: Host, v: Host, lengths: Host) -> "Graph":
        """Loops are left out, and of parallel edges the shortest stays."""
        low, high = np.minimum(u, v).astype(np.int64), np.maximum(u, v).astype(np.int64)
        order = np.flatnonzero(low != high)
        order = order[np.argsort((low * n + high)[order], kind="stable")]
        if len(order):
            starts = np.flatnonzero(np.diff((low * n + high)[order], prepend=-1))
            lengths, order = np.minimum.reduceat(lengths[order], starts), order[starts]
        shortest = np.argsort(lengths[: len(order)], kind="stable")
        return cls(n, low[order][shortest], high[order][shortest], lengths[shortest])

    def with_edges(self, kept: Host) -> "Graph":
        return Graph(self.n, self.u[kept], self.v[kept], self.lengths[kept])

    def among(self, kept: Host) -> "Graph":
        """Returns the subgraph of the marked vertices, which are renumbered in order."""
        number = np.cumsum(kept) - 1
        part = self.with_edges(kept[self.u] & kept[self.v])
        return Graph(int(kept.sum()), number[part.u], number[part.v], part.lengths)

    def matrix(self, values: Host) -> Any:
        ends = (self.u.astype(np.int32), self.v.astype(np.int32))
        return scipy.sparse.csr_array((values.astype(np.float64), ends), shape=(self.n, self.n))

    @cached_property
    def components(self) -> Ints:
        matrix = self.matrix(np.ones(len(self.u)))
        return np.asarray(scipy.sparse.csgraph.connected_components(matrix, directed=False)[1])

    def forest(self, chosen: Host) -> Ints:
        """Returns the edges of the minimum spanning forest of the marked vertices.

        SciPy gets the edges' ranks, since it would drop a length of 0 and round a very long one.
        """
        inside = np.flatnonzero(chosen[self.u] & chosen[self.v])
        tree = scipy.sparse.csgraph.minimum_spanning_tree(
            self.with_edges(inside).matrix(inside + 1)
        )
        return np.sort(tree.data.astype(np.int64)) - 1


def without_long_edges(graph: Graph, terminals: Host) -> Graph:
    """Applies the bottleneck Steiner distance test of Duin and Volgenant (1989).

    An edge is redundant if a path joins its ends on which every stretch between terminals is
    shorter. Mehlhorn's (1988) tree over the terminals' Voronoi regions bounds those stretches.
    """
    if graph.lengths.sum() >= 2**53:  # SciPy adds in floats, which would round such lengths.
        return graph
    distance, _, nearest = scipy.sparse.csgraph.dijkstra(
        graph.matrix(graph.lengths), False, np.flatnonzero(terminals), True, min_only=True
    )
    through = distance[graph.u] + graph.lengths + distance[graph.v]
    regions = Graph.of(graph.n, nearest[graph.u], nearest[graph.v], through)
    stretch = regions.lengths[regions.forest(terminals)].max(initial=0)
    bound = np.maximum(np.maximum(distance[graph.u], distance[graph.v]), stretch)
    return graph.with_edges(graph.lengths <= bound)


def useful_vertices(graph: Graph, has_prize: Host) -> Host:
    """Marks all but the dead ends that lead to no prize, as far as a few passes find them."""
    kept = np.ones(graph.n, bool)
    for _ in range(16):
        degree = np.bincount(np.concatenate([graph.u, graph.v]), minlength=graph.n)
        dead = kept & (degree <= 1) & ~has_prize
        if not dead.any():
            break
        kept &= ~dead
        graph = graph.with_edges(kept[graph.u] & kept[graph.v])
    return kept
