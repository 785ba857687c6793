"""Maximum cut."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.data import inputs, matrices
from gpugrasp.data.labels import Labels
from gpugrasp.data.matrices import Matrix
from gpugrasp.errors import InputError, check_integer
from gpugrasp.problems.quadratic.model import Quadratic, QuadraticModel, integer_matrix
from gpugrasp.protocols.model import Model
from gpugrasp.protocols.problem import Problem
from gpugrasp.spaces.bits import Bits


class MaxCut(Problem):
    """Split a graph's vertices in two, so that the edges between the sides weigh the most.

    Loops are ignored, since no cut holds one, and repeated edges add their weights.

    Parameters
    ----------
    graph
        A NetworkX graph, a dictionary {(u, v): weight}, or an adjacency matrix that is dense, SciPy
        sparse or a frame. A matrix is either symmetric, or triangular with each edge once.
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
        self, graph: Any, *, labels: Iterable[Hashable] | None = None, name: str | None = None
    ) -> None:
        self.name = name
        self.sense = "maximize"
        found: Labels | None
        if inputs.is_graph(graph) or (isinstance(graph, Mapping) and not hasattr(graph, "tocoo")):
            edges = inputs.graph_edges if inputs.is_graph(graph) else inputs.pair_entries
            found, ends, weights = edges(graph)
            graph = _triangle(len(found), ends, weights)
        else:
            graph, found = inputs.square_table(graph, "graph")
        self._weights = _undirected(matrices.square(graph, "graph"))
        self.n = int(self._weights.shape[0])
        self.labels = inputs.labels_of(labels, found, self.n)
        self._space = Bits(self.n)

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
            Pairs of vertices, numbered from 0.
        weights
            One for each edge, all 1 by default.
        n
            The number of vertices, if the last ones have no edges.
        labels
            Names for the vertices.
        name
            What results call this instance.
        """
        check_integer("n", n, 1, matrices.MAX_VARIABLES)
        ends = matrices.as_array(edges, "edges")
        if not ends.size:
            ends = ends.reshape(0, 2)
        if ends.ndim != 2 or ends.shape[1] != 2:
            raise InputError(f"edges must have shape (m, 2), not {ends.shape}")
        limit = n or matrices.MAX_VARIABLES
        wrong = ~((ends >= 0) & (ends < limit) & (ends == np.floor(ends))).all(axis=1)
        if wrong.any():
            at = int(np.argmax(wrong))
            raise InputError(f"edges[{at}] is {ends[at].tolist()}; vertices are 0 to {limit - 1}")
        values = np.ones(len(ends), int) if weights is None else weights
        values = matrices.numbers(values, "weights", 1)
        if len(values) != len(ends):
            raise InputError(f"there are {len(ends)} edges but {len(values)} weights")
        return cls(
            _triangle(n or int(ends.max(initial=0)) + 1, ends, values), labels=labels, name=name
        )

    def _objective(self, solution: Ints) -> int | float:
        side = solution == 1
        return matrices.sum_between(self._weights, side, ~side)

    def _data(self) -> tuple[Any, ...]:
        return (self._weights,)

    def _formulate(self, backend: Backend, clock: Clock, presolve: bool) -> Model:
        # An edge is cut when x[i] + x[j] - 2 x[i] x[j] is 1.
        weights, unit = integer_matrix(self._weights)
        function = Quadratic(
            -matrices.row_sums(weights), matrices.doubled(weights), -unit, mirrored=True
        )
        return QuadraticModel(function, backend, clock, presolve)

    def __repr__(self) -> str:
        edges = np.count_nonzero(matrices.values_of(self._weights)) // 2
        return f"<MaxCut {self.name or 'instance'}: {self.n} vertices, {edges} edges>"


def _triangle(n: int, ends: Host, weights: Host) -> Matrix:
    low = np.minimum(ends[:, 0], ends[:, 1])
    high = np.maximum(ends[:, 0], ends[:, 1])
    return matrices.from_entries(n, low, high, weights, "graph")


def _undirected(matrix: Matrix) -> Matrix:
    """The symmetric matrix, stored as it would be had it been given whole."""
    if isinstance(matrix, np.ndarray):
        triangular = not np.tril(matrix, -1).any() or not np.triu(matrix, 1).any()
    else:
        triangular = not scipy.sparse.tril(matrix, -1).nnz or not scipy.sparse.triu(matrix, 1).nnz
    if triangular:
        return matrices.stored(matrices.plus_transpose(matrix))
    rows, columns = matrices.asymmetric(matrix)
    if len(rows):
        i = int(rows[0])
        j = int(columns[0])
        raise InputError(
            f"graph must be symmetric or triangular, but graph[{i}, {j}] is {matrix[i, j]} "
            f"and graph[{j}, {i}] is {matrix[j, i]}"
        )
    return matrices.stored(matrices.without_diagonal(matrix))
