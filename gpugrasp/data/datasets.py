"""The three shapes of data that many formats share: edges, a matrix, and points."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.distances import Rounding
from gpugrasp.data.labels import Labels, label_positions
from gpugrasp.data.matrices import asymmetric, from_entries
from gpugrasp.data.memory import check_memory
from gpugrasp.data.roads import shortest_paths
from gpugrasp.errors import InputError
from gpugrasp.lazy import scipy

# Beside the data itself, a file may give "size" and the values of EXTRAS.
Extras: TypeAlias = Mapping[str, Any]


# This maps the role of a table's column to the name of the extra that it gives. Demand belongs to a
# matrix's rows, and the others to its columns.
EXTRAS = {
    "demand": "demand",
    "opening_cost": "opening_costs",
    "must_open": "must_open",
    "capacity": "capacities",
    "cost": "costs",
}


@dataclass(frozen=True)
class Edges:
    n: int
    u: Ints
    v: Ints
    weights: Host
    labels: Labels | None = None
    extras: Extras = field(default_factory=dict)

    def listed_both_ways(self) -> bool:
        """Returns whether every edge comes with its reverse, of the same weight."""
        if self.u.sum() != self.v.sum() or not (self.u != self.v).any():
            return False
        matrix = from_entries(self.n, self.u, self.v, self.weights, "graph")
        return not len(asymmetric(matrix)[0])

    def one_way(self) -> "Edges":
        """Drops the reverse edges, if each edge is listed from both its ends, as in many files."""
        if not self.listed_both_ways():
            return self
        once = self.u <= self.v
        return replace(self, u=self.u[once], v=self.v[once], weights=self.weights[once])

    def distances(self) -> "Grid":
        """Returns the lengths of the shortest paths between all pairs of vertices."""
        check_memory(self.n, self.n, 24, "distances")
        graph = scipy.sparse.coo_array((self.weights, (self.u, self.v)), shape=(self.n, self.n))
        lengths = shortest_paths(graph, labels=self.labels)[0]
        return Grid(lengths, self.labels, self.labels, self.extras)


@dataclass(frozen=True)
class Grid:
    """A dense or sparse matrix.

    If its sides differ, its rows are customers, elements or jobs, and its columns are the sites,
    sets or agents that serve them.
    """

    values: Any
    rows: Labels | None = None
    columns: Labels | None = None
    extras: Extras = field(default_factory=dict)

    def aligned(self) -> "Grid":
        """Puts the columns in the order of the rows, if both have the same labels."""
        rows, columns = self.rows, self.columns
        if not rows or not columns or rows == columns or set(rows) != set(columns):
            return self
        if self.extras.keys() - {"size", "demand"}:  # The other extras follow the columns' order.
            return self
        order = label_positions(rows, columns)
        return replace(self, values=self.values[:, order], columns=rows)

    def square(self) -> tuple[Any, Labels | None]:
        """Returns the values and labels, where rows and columns must stand for the same items."""
        grid = self.aligned()
        if grid.rows and grid.columns and grid.rows != grid.columns:
            pairs = itertools.zip_longest(grid.rows, grid.columns)
            row, column = next(pair for pair in pairs if pair[0] != pair[1])
            raise InputError(
                f"the rows and the columns must have the same labels, but row {row!r} stands "
                f"where column {column!r} does"
            )
        return grid.values, grid.rows or grid.columns


@dataclass(frozen=True)
class Places:
    """Points, with a row of coordinates for each."""

    points: Host
    labels: Labels | None = None
    extras: Extras = field(default_factory=dict)
    metric: str = "euclidean"  # The file implies this metric.
    rounding: Rounding = "none"


Dataset: TypeAlias = Edges | Grid | Places
