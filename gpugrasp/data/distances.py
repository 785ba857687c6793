"""Distances from points and from graphs."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import scipy.sparse

from gpugrasp.backends.arrays import Host, host_bytes
from gpugrasp.data import inputs, matrices
from gpugrasp.data.labels import Labels
from gpugrasp.errors import InputError, check_choice

EARTH_KILOMETRES = 6371.0088  # the mean radius
Rounding: TypeAlias = Literal["none", "nearest", "floor"]
ROUNDINGS = get_args(Rounding)
METRICS = ("euclidean", "great-circle")


def check_room(rows: int, columns: int, itemsize: int, what: str) -> None:
    """Refuses at once what would otherwise end with the process killed."""
    needed = rows * columns * itemsize
    if needed > 0.7 * host_bytes():
        raise InputError(
            f"the {rows} x {columns} {what} need {needed} bytes ({needed / 2**30:.1f} GiB), "
            f"which is too much of this machine's {host_bytes() / 2**30:.1f} GiB of memory"
        )


def _euclidean(a: Host, b: Host) -> Host:
    if a.shape[1] > 3:  # below that, importing this takes longer than it saves
        from scipy.spatial.distance import cdist

        return np.asarray(cdist(a, b))
    total: Host = np.square(a[:, :1] - np.ascontiguousarray(b[:, 0]))
    for axis in range(1, a.shape[1]):
        along = a[:, axis, None] - np.ascontiguousarray(b[:, axis])
        total += np.square(along, out=along)
    return np.asarray(np.sqrt(total, out=total))


@dataclass(frozen=True)
class Points:
    """Coordinates, and the rule that makes distances of them."""

    coordinates: Host  # for great circles, latitude and longitude in degrees
    metric: str
    rounding: str

    @classmethod
    def of(cls, data: Any, metric: str, rounding: str, name: str) -> tuple["Points", Labels | None]:
        check_choice("metric", metric, METRICS)
        check_choice("distance_rounding", rounding, ROUNDINGS)
        values, labels, _ = inputs.table(data, name)
        points = matrices.numbers(values, name, 2).astype(np.float64)
        if not points.size:
            raise InputError(f"{name} must not be empty")
        if matrices.largest(points) > 1e100:
            raise InputError(f"{name} has coordinates so large that distances would overflow")
        if metric == "great-circle":
            if points.shape[1] != 2:
                raise InputError(f"{name} must have two columns, latitude and longitude")
            if (wrong := (np.abs(points) > (90, 360)).any(axis=1)).any():
                at = int(np.argmax(wrong))
                raise InputError(
                    f"{name}[{labels[at] if labels else at!r}] is {points[at].tolist()}, "
                    "which is no latitude and longitude in degrees"
                )
        return cls(points, metric, rounding), labels

    def __len__(self) -> int:
        return len(self.coordinates)

    def embedded(self) -> Host:
        """In a space where straight lines order distances rightly."""
        if self.metric == "euclidean":
            return self.coordinates
        latitude, longitude = np.radians(self.coordinates).T
        ring = np.cos(latitude)
        return np.stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)], 1)

    def between(self, a: Host, b: Host) -> Host:
        """[len(a), len(b)] in float64, for embedded points."""
        distances = _euclidean(a, b)
        if self.metric == "great-circle":
            distances = 2 * EARTH_KILOMETRES * np.arcsin(np.minimum(distances / 2, 1))
        if self.rounding == "nearest":
            distances += 0.5
        return distances if self.rounding == "none" else np.floor(distances, out=distances)

    def matrix(self) -> Host:
        check_room(len(self), len(self), 24, "distances")
        return self.between(self.embedded(), self.embedded())


def shortest_paths(
    graph: Any, weight: str = "weight", labels: Labels | None = None
) -> tuple[Host, Labels | None]:
    """Of a NetworkX graph, or of an undirected one as a matrix in which only a stored entry is
    an edge, or if dense, an entry that is neither 0 nor inf. Of parallel edges the least counts."""
    from scipy.sparse.csgraph import connected_components, shortest_path

    rows: Host
    columns: Host
    if inputs.is_graph(graph):
        labels, ends, lengths = inputs.graph_edges(graph, weight)
        n = len(labels)
        rows = ends[:, 0]
        columns = ends[:, 1]
        directed = graph.is_directed()
    else:
        graph, found = inputs.square_table(graph, "graph")
        labels = labels or found
        if not scipy.sparse.issparse(graph):
            graph = inputs.forbidden(graph, "graph")[0]
        if graph.ndim != 2 or graph.shape[0] != graph.shape[1] or not graph.shape[0]:
            raise InputError(f"graph must be square and not empty, but has shape {graph.shape}")
        entries = scipy.sparse.coo_array(graph)
        n = graph.shape[0]
        rows = entries.row
        columns = entries.col
        directed = False
        lengths = matrices.numbers(entries.data, "the graph's weights", 1)
    names = labels or range(n)
    if lengths.size and lengths.min() < 0:
        at = int(np.argmin(lengths))
        edge = (names[rows[at]], names[columns[at]])
        raise InputError(f"the edge {edge} has the negative length {lengths[at]}")
    check_room(n, n, 24, "distances")
    order = np.argsort(lengths, kind="stable")
    kept = order[np.unique((rows.astype(np.int64) * n + columns)[order], return_index=True)[1]]
    index = (rows[kept].astype(np.int32), columns[kept].astype(np.int32))
    edges = scipy.sparse.csr_array((lengths[kept].astype(np.float64), index), shape=(n, n))
    count, part = connected_components(edges, directed=directed, connection="strong")
    if count > 1:
        other = names[int(np.argmax(part != part[0]))]
        raise InputError(
            f"the graph is disconnected: it has {count} parts, and no path joins the vertices "
            f"{names[0]!r} and {other!r}"
        )
    return shortest_path(edges, directed=directed), labels
