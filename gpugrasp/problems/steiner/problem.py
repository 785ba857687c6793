"""Steiner trees, as the user states them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, cast

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.problem import Problem, abridged, remembered
from gpugrasp.data import frames, graphs, inputs, matrices, symmetry
from gpugrasp.data.axes import Axis
from gpugrasp.data.datasets import Edges
from gpugrasp.data.edge_lists import edge_list, graph_of, lists_edges
from gpugrasp.errors import InputError
from gpugrasp.lazy import is_sparse, scipy
from gpugrasp.problems.steiner.formulation import TreeFormulation
from gpugrasp.problems.steiner.graph import Graph
from gpugrasp.spaces.subset import SubsetSpace


def edges_of(graph: Any, weight: str | None) -> Edges:
    if isinstance(graph, Edges):
        return graph
    if graphs.is_graph(graph) and graph.is_directed():
        raise InputError("the graph is directed, but a tree's edges are not; use to_undirected()")
    if (edges := graph_of(graph, weight)) is not None:
        return edges
    has_tuples = isinstance(graph, list | tuple) and graph and isinstance(graph[0], tuple)
    is_edge_list = (
        set(getattr(graph, "index", ())) != set(graph.columns)
        if frames.is_frame(graph)
        else has_tuples or lists_edges(graph)
    )
    return edge_list(graph, None, None, None) if is_edge_list else _matrix_edges(graph)


def _matrix_edges(graph: Any) -> Edges:
    values, own = frames.split_square(graph, "graph")
    if not is_sparse(values):
        values = inputs.forbidden(inputs.zero_diagonal(values, "graph"), "graph")[0]
    if values.shape[0] != values.shape[1] or not values.shape[0]:
        raise InputError(
            f"graph must be square and not empty, but has shape {values.shape}; give a list of "
            "edges as tuples or as a frame"
        )
    entries = scipy.sparse.coo_array(values)
    lengths = matrices.numbers(entries.data, "the graph's lengths", 1)
    n = values.shape[0]
    keys = np.minimum(entries.row, entries.col) * np.int64(n) + np.maximum(entries.row, entries.col)
    order = np.argsort(keys, kind="stable")
    differs = np.abs(np.diff(matrices.widened(lengths)[order])) > symmetry.rounding_noise(lengths)
    if (conflicts := (np.diff(keys[order]) == 0) & differs).any():
        i, j = divmod(int(keys[order][np.argmax(conflicts)]), n)
        raise InputError(
            f"graph must be symmetric or triangular, but has two lengths at [{i}, {j}]"
        )
    return Edges(n, entries.row.astype(np.int64), entries.col.astype(np.int64), lengths, own)


class _Tree(Problem):
    sense = "minimize"

    def _set_up(
        self, graph: Any, weight: str | None, points: Any, labels: Any, name: str | None
    ) -> Axis:
        """Makes an instance with no terminals and no prizes, and returns its vertices."""
        self.name = name
        edges = edges_of(graph, weight)
        self.n = edges.n
        axis = Axis.of(self.n, labels, edges.labels)
        self.labels = axis.labels
        self._space = SubsetSpace(self.n, None)
        lengths = matrices.widened(edges.weights)
        if lengths.min(initial=0) < 0:
            at = int(np.argmin(lengths))
            ends = self._label(edges.u[at]), self._label(edges.v[at])
            raise InputError(f"the edge {ends} has the negative length {lengths[at]}")
        self._check_sum(lengths, "lengths")
        self._graph = Graph.of(self.n, edges.u, edges.v, lengths)
        self._points = self._positions(graph, points)
        self._prizes: Host = np.zeros(self.n, np.int64)
        self._terminals: Host = np.zeros(self.n, bool)
        return axis

    def _check_sum(self, values: Host, what: str) -> None:
        if matrices.absolute_sum(values) >= (1e300 if values.dtype.kind == "f" else LIMIT):
            raise InputError(f"the {what} are so large that their sum would overflow 64 bits")

    def _positions(self, graph: Any, points: Any) -> Host | None:
        if points is None and graphs.is_graph(graph):
            places = [place for _, place in graph.nodes(data="pos")]
            return np.array(places, float) if all(np.shape(p) == (2,) for p in places) else None
        if points is None:
            return None
        if isinstance(points, Mapping):
            points = [points.get(self._label(v), (np.nan,) * 2) for v in range(self.n)]
        found = matrices.numbers(points, "points", 2)
        if len(found) != self.n:
            raise InputError(f"points must have {self.n} rows, not {len(found)}")
        return found

    def _label(self, vertex: Any) -> Any:
        return self.labels[vertex] if self.labels else int(vertex)

    def _marks(self, solution: Ints) -> Host:
        return np.bincount(solution, minlength=self.n) > 0

    def _forest(self, solution: Ints) -> Ints:
        return remembered(
            self, lambda vertices: self._graph.forest(self._marks(vertices)), solution
        )

    def _objective(self, solution: Ints) -> int | float:
        length = self._graph.lengths[self._forest(solution)].sum()
        return cast(int | float, (length + self._prizes[~self._marks(solution)].sum()).item())

    def _violations(self, solution: Ints) -> list[str]:
        missing = np.flatnonzero(self._terminals & ~self._marks(solution))
        found = abridged((f"{self._label(v)!r} must be in the tree" for v in missing), len(missing))
        if (parts := len(solution) - len(self._forest(solution))) != 1:
            found.append(f"the vertices make {parts} trees, and not one")
        return found

    def _obstacles(self) -> list[str]:
        terminals = np.flatnonzero(self._terminals)
        parts = self._graph.components[terminals]
        unreachable = terminals[parts != parts[:1]]
        messages = (
            f"no path joins {self._label(terminals[0])!r} and {self._label(v)!r}"
            for v in unreachable
        )
        return abridged(messages, len(unreachable))

    def _links(self, solution: Ints) -> Ints:
        edges = self._forest(solution)
        pairs = np.sort(self._graph.u[edges] * self.n + self._graph.v[edges])
        return np.stack(np.divmod(pairs, self.n), axis=1)

    def _details(self, solution: Ints) -> dict[str, Any]:
        ends = self._links(solution).T.tolist()
        if self.labels:
            ends = [map(self.labels.__getitem__, vertices) for vertices in ends]
        return super()._details(solution) | {"edges": list(zip(*ends, strict=True))}

    def _coordinates(self) -> tuple[Host, Host, str] | None:
        if self._points is None:
            return None
        return self._points[self._terminals | (self._prizes > 0)], self._points, "euclidean"

    def _data(self) -> tuple[Any, ...]:
        return self._graph.u, self._graph.v, self._graph.lengths, self._prizes, self._terminals

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> TreeFormulation:
        return TreeFormulation(self._graph, self._prizes, self._terminals, bool(presolve), backend)

    def __repr__(self) -> str:
        sizes = f"{self.n} vertices, {len(self._graph.u)} edges"
        return f"<{type(self).__name__} {self.name or 'instance'}: {sizes}>"


class SteinerTree(_Tree):
    """Join the terminals by the shortest tree, which may pass through other vertices.

    A solution lists the tree's vertices, and `Result.edges` gives its edges.

    Parameters
    ----------
    graph
        A NetworkX graph, a dictionary {(u, v): length}, a list of edges (u, v, length), a frame
        of edges, or a matrix. In a dense matrix, 0 and inf mean that there is no edge.
    terminals
        The vertices to join, by label or by index.
    weight
        The attribute that holds the length of a NetworkX edge.
    points
        Coordinates of the vertices, for a map. By default, a NetworkX graph's `pos`.
    labels
        Names for the vertices.
    name
        What results call this instance.

    Examples
    --------
    >>> roads = {("a", "x"): 1, ("b", "x"): 1, ("a", "b"): 3}
    >>> solve(SteinerTree(roads, ["a", "b"])).edges
    [('a', 'x'), ('x', 'b')]
    """

    kind = "steiner"

    def __init__(
        self,
        graph: Any,
        terminals: Iterable[Any],
        *,
        weight: str | None = "weight",
        points: Any = None,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        axis = self._set_up(graph, weight, points, labels, name)
        self._terminals = axis.mask(terminals, "terminals")
        if not self._terminals.any():
            raise InputError("there must be at least one terminal")


class PrizeCollectingSteinerTree(_Tree):
    """Find the tree with the least sum of its length and the prizes that it leaves out.

    A solution lists the tree's vertices, and `Result.edges` gives its edges. One vertex is a tree.

    Parameters
    ----------
    graph
        As for `SteinerTree`.
    prizes
        One for each vertex, or a dictionary of those that have one.
    root
        A vertex that must be in the tree.
    weight
        The attribute that holds the length of a NetworkX edge.
    points
        Coordinates of the vertices, for a map. By default, a NetworkX graph's `pos`.
    labels
        Names for the vertices.
    name
        What results call this instance.

    Examples
    --------
    >>> roads = {("a", "b"): 2, ("b", "c"): 9}
    >>> solve(PrizeCollectingSteinerTree(roads, {"a": 5, "b": 5, "c": 4})).objective
    6
    """

    kind = "pcst"

    def __init__(
        self,
        graph: Any,
        prizes: Any,
        *,
        root: Hashable | None = None,
        weight: str | None = "weight",
        points: Any = None,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        axis = self._set_up(graph, weight, points, labels, name)
        if isinstance(prizes, Mapping):
            given = matrices.widened(matrices.numbers(list(prizes.values()), "prizes", 1))
            values = np.zeros(self.n, given.dtype)
            values[axis.positions(list(prizes), "prizes")] = given
        else:
            values = matrices.widened(axis.vector(prizes, "prizes"))
        self._prizes = inputs.not_negative(values, "prizes")
        self._check_sum(self._prizes, "prizes")
        self._terminals[axis.positions([] if root is None else [root], "root")] = True
