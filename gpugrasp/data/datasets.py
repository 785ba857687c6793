"""The three shapes of data that many formats share. A problem says which of them can make it."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import scipy.sparse

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.data.distances import shortest_paths
from gpugrasp.data.labels import Labels, label_positions
from gpugrasp.errors import InputError

# What a file may give beside the data itself: size, demand, opening_costs, must_open and costs.
Extras: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Edges:
    n: int
    u: Ints
    v: Ints
    weights: Host
    labels: Labels | None = None
    extras: Extras = field(default_factory=dict)

    def distances(self) -> "Grid":
        """The lengths of the shortest paths."""
        graph = scipy.sparse.coo_array((self.weights, (self.u, self.v)), shape=(self.n, self.n))
        lengths = shortest_paths(graph, labels=self.labels)[0]
        return Grid(lengths, self.labels, self.labels, self.extras)


@dataclass(frozen=True)
class Grid:
    """A matrix, dense or sparse."""

    values: Any
    rows: Labels | None = None
    columns: Labels | None = None
    extras: Extras = field(default_factory=dict)

    def aligned(self) -> "Grid":
        """With its rows in the order of its columns, if they have the same labels."""
        rows, columns = self.rows, self.columns
        if not rows or not columns or rows == columns or set(rows) != set(columns):
            return self
        if "opening_costs" in self.extras:
            return self
        order = label_positions(rows, columns)
        return replace(self, values=self.values[:, order], columns=rows)

    def square(self) -> tuple[Any, Labels | None]:
        """The values and their labels, where rows and columns must stand for the same items."""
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
    """A row of coordinates for each point."""

    points: Host
    labels: Labels | None = None
    extras: Extras = field(default_factory=dict)
    metric: str = "euclidean"  # that the file implies


Dataset: TypeAlias = Edges | Grid | Places
