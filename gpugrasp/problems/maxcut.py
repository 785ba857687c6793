"""Maximum cut."""

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.errors import InputError, check_integer
from gpugrasp.problems import matrices
from gpugrasp.problems.matrices import Matrix
from gpugrasp.problems.protocol import Model, Problem
from gpugrasp.problems.quadratic.model import Quadratic, QuadraticModel, integer_matrix


class MaxCut(Problem):
    """Split a graph's vertices in two, so that the edges between the sides weigh the most.

    `graph` is an adjacency matrix, dense or SciPy sparse. It is either symmetric, or triangular
    with each edge once. The diagonal is ignored, since no cut holds a loop.
    """

    kind = "maxcut"

    def __init__(self, graph: object, *, name: str | None = None) -> None:
        self.name, self.sense = name, "maximize"
        self._weights = _undirected(matrices.square(graph, "graph"))

    @classmethod
    def from_edges(
        cls,
        edges: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        n: int | None = None,
        name: str | None = None,
    ) -> "MaxCut":
        """`edges` holds pairs of vertices, numbered from 0. Repeated edges add their weights."""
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
        n = n or int(ends.max(initial=0)) + 1
        low, high = np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])
        return cls(matrices.from_entries(n, low, high, values, "graph"), name=name)

    @property
    def n(self) -> int:
        """The number of vertices."""
        return int(self._weights.shape[0])

    def evaluate(self, solution: ArrayLike) -> int | float:
        side = matrices.as_bits(solution, self.n)
        return matrices.sum_between(self._weights, side, ~side)

    def _formulate(self, backend: Backend, clock: Clock, presolve: bool) -> Model:
        # An edge is cut when x[i] + x[j] - 2 x[i] x[j] is 1.
        weights, unit = integer_matrix(self._weights)
        function = Quadratic(
            -matrices.row_sums(weights), matrices.plus_transpose(weights), -unit, mirrored=True
        )
        return QuadraticModel(function, backend, clock, presolve)

    def __repr__(self) -> str:
        edges = np.count_nonzero(matrices.values_of(self._weights)) // 2
        return f"<MaxCut {self.name or 'instance'}: {self.n} vertices, {edges} edges>"


def _undirected(matrix: Matrix) -> Matrix:
    """The symmetric matrix, stored as it would be had it been given whole."""
    if isinstance(matrix, np.ndarray):
        triangular = not np.tril(matrix, -1).any() or not np.triu(matrix, 1).any()
    else:
        triangular = not scipy.sparse.tril(matrix, -1).nnz or not scipy.sparse.triu(matrix, 1).nnz
    if triangular:
        return matrices.stored(matrices.plus_transpose(matrix))
    rows, columns = (matrix != matrix.T).nonzero()
    if len(rows):
        i, j = int(rows[0]), int(columns[0])
        raise InputError(
            f"graph must be symmetric or triangular, but graph[{i}, {j}] is {matrix[i, j]} "
            f"and graph[{j}, {i}] is {matrix[j, i]}"
        )
    return matrices.stored(matrices.without_diagonal(matrix))
