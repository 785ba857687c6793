"""Maximum cut, as the user states it."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpugrasp.backends.arrays import Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.problem import Problem
from gpugrasp.data import frames, graphs, matrices, symmetry
from gpugrasp.data.adjacency import symmetric
from gpugrasp.data.axes import Axis
from gpugrasp.data.datasets import Edges
from gpugrasp.data.edge_lists import edge_list
from gpugrasp.data.labels import Labels, checked_labels
from gpugrasp.data.matrices import Matrix
from gpugrasp.errors import InputError
from gpugrasp.lazy import scipy
from gpugrasp.problems.quadratic.formulation import Quadratic, QuadraticFormulation, integer_matrix
from gpugrasp.spaces.bits import BitSpace

_LIST_HINT = "; for a list of edges, use MaxCut.from_edges"


class MaxCut(Problem):
    """Split a graph's vertices in two, so that the edges between the sides weigh the most.

    Loops are ignored, since no cut holds one, and repeated edges add their weights.

    Parameters
    ----------
    graph
        A NetworkX graph, a dictionary {(u, v): weight}, or an adjacency matrix that is dense, SciPy
        sparse or a frame. A matrix is either symmetric, or triangular with each edge once.
    weight
        The attribute of a NetworkX graph's edges that holds their weights. With None, all are 1.
    labels
        Names for the vertices.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(MaxCut({("a", "b"): 1, ("b", "c"): 2, ("a", "c"): 3})).objective
    5
    """

    kind = "maxcut"

    def __init__(
        self,
        graph: Any,
        *,
        weight: str | None = "weight",
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        self.name = name
        self.sense = "maximize"
        labels = None if labels is None else checked_labels(labels, None)
        found: Labels | None
        if graphs.is_graph(graph):
            found, ends, weights = graphs.graph_edges(graph, weight, labels)
            self._weights = symmetric(len(found), ends[:, 0], ends[:, 1], weights)
        elif weight != "weight":
            raise InputError("weight names an edge attribute, so it is for NetworkX graphs alone")
        elif graphs.is_pair_dictionary(graph):
            found, ends, weights = graphs.pair_entries(graph, order=labels)
            self._weights = symmetric(len(found), ends[:, 0], ends[:, 1], weights)
        elif isinstance(graph, Edges):  # A reader or `from_edges` has checked the ends.
            found = None
            self._weights = symmetric(graph.n, graph.u, graph.v, graph.weights)
        else:
            graph, found = frames.split_square(graph, "graph")
            self._weights = _undirected(_adjacency(graph))
        self.n = int(self._weights.shape[0])
        self.labels = Axis.of(self.n, labels, found).labels
        self._space = BitSpace(self.n)

    @classmethod
    def from_edges(
        cls,
        edges: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        n: int | None = None,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> "MaxCut":
        """A graph from a list of its edges. Repeated edges add their weights.

        Parameters
        ----------
        edges
            Pairs of vertices, or triples that end with the weight, as a list, an array or a
            frame. Vertices are numbers from 0, or names.
        weights
            One for each edge, all 1 by default.
        n
            The number of vertices, if the last ones have no edges.
        labels
            Names for the vertices.
        name
            What results call this instance.
        """
        found = edge_list(edges, weights, n, labels)
        return cls(found, labels=found.labels, name=name)

    def _objective(self, solution: Ints) -> int | float:
        side = solution == 1
        return matrices.sum_between(self._weights, side, ~side)

    def _data(self) -> tuple[Any, ...]:
        return (self._weights,)

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> QuadraticFormulation:
        # An edge is cut when x[i] + x[j] - 2 x[i] x[j] is 1.
        weights, unit = integer_matrix(self._weights)
        function = Quadratic(
            -matrices.row_sums(weights), matrices.doubled(weights), -unit, mirrored=True
        )
        return QuadraticFormulation(function, backend, clock, bool(presolve))

    def __repr__(self) -> str:
        edges = np.count_nonzero(matrices.values_of(self._weights)) // 2
        return f"<MaxCut {self.name or 'instance'}: {self.n} vertices, {edges} edges>"


def _adjacency(graph: Any) -> Matrix:
    try:
        return matrices.square(graph, "graph")
    except InputError as error:
        raise InputError(f"{error}{_LIST_HINT * isinstance(graph, list | tuple)}") from None


def _undirected(matrix: Matrix) -> Matrix:
    """Returns the symmetric matrix, stored the same way whether all or half of it was given."""
    if isinstance(matrix, np.ndarray):
        triangular = not np.tril(matrix, -1).any() or not np.triu(matrix, 1).any()
    else:
        triangular = not scipy.sparse.tril(matrix, -1).nnz or not scipy.sparse.triu(matrix, 1).nnz
    if triangular:
        return matrices.stored(matrices.plus_transpose(matrix))
    rows, columns = matrices.asymmetric(matrix)
    if len(rows) and symmetry.is_symmetric(matrix):
        halves = matrices.with_values(matrix, matrices.values_of(matrix) / 2)
        return matrices.stored(matrices.plus_transpose(halves))
    if len(rows):
        worst = np.argmax(np.abs(1.0 * matrix[rows, columns] - matrix[columns, rows]))
        i = int(rows[worst])
        j = int(columns[worst])
        raise InputError(
            f"graph must be symmetric or triangular, but graph[{i}, {j}] is {matrix[i, j]} "
            f"and graph[{j}, {i}] is {matrix[j, i]}{_LIST_HINT * (matrix.shape[0] <= 3)}"
        )
    return matrices.stored(matrices.without_diagonal(matrix))
