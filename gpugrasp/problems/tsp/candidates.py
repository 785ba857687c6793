"""The candidate edges: the few at each city that a good tour is likely to use.

A list of arcs is a pair of arrays, which hold their tails and their heads.
"""

from typing import TypeAlias

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.data.matrices import blocks
from gpugrasp.lazy import scipy
from gpugrasp.problems.tsp.edge_lengths import EdgeLengths

Arcs: TypeAlias = tuple[Ints, Ints]

_NEAREST_IN_A_MATRIX = 8
_NEAREST_POINTS = 5
_MOST_PER_CITY = 12
_DISTANT = 4  # A city that has forbidden edges gets this many distant candidates as well.
_PART = 1 << 17  # This many points are triangulated at once.
_BRIDGING = 4  # The sample whose triangulation joins the parts is this many times smaller than one.
_GOLDEN = 0.6180339887  # The fractional parts of its multiples are evenly spread.


def in_matrix(matrix: Host, directed: bool) -> Arcs:
    """Returns each city's shortest arcs. A fixed shuffle breaks ties, which favours no city."""
    n = len(matrix)
    count = min(_NEAREST_IN_A_MATRIX, n - 1)
    shuffle = np.arange(n) * _GOLDEN % 1
    keys = matrix + (shuffle[:, None] + shuffle) % 1
    np.fill_diagonal(keys, np.inf)
    cities = np.repeat(np.arange(n), count)
    outward = (cities, np.argpartition(keys, count - 1, axis=1)[:, :count].ravel())
    if not directed:
        return outward
    return _joined(outward, (np.argpartition(keys.T, count - 1, axis=1)[:, :count].ravel(), cities))


def spatial_order(points: Host) -> Ints:
    """Returns an order in which nearby points tend to be close, which also suits the cache."""
    return np.asarray(scipy.spatial.cKDTree(points, leafsize=4).indices, np.int64)


def among_points(points: Host, clock: Clock) -> Arcs:
    """Returns the nearest neighbours, and a triangulation, which bridges gaps between clusters.

    Many points come in spatial order, and are taken in parts for as long as there is time. Each
    point's successor in that order is a candidate too, so those that are left out still have one.
    """
    n = len(points)
    # A k-d tree cannot split equal points, and would compare all their pairs.
    repeats = not np.diff(np.sort(points @ np.pi ** np.arange(points.shape[1]))).all()
    jitter = np.random.default_rng(1).random(points.shape) * 1e-9 * (np.ptp(points) or 1)
    tree = scipy.spatial.cKDTree(points + jitter if repeats else points)
    parts = np.array_split(np.arange(n), -(-n // _PART))
    arcs: list[Arcs] = []
    if len(parts) > 1:
        sample = np.arange(0, n, _BRIDGING * len(parts))
        arcs = [(np.arange(n - 1), np.arange(1, n)), _triangulated(points, sample)]
    for part in parts:
        if len(parts) > 1 and clock.expired():
            break
        nearest = np.ravel(tree.query(tree.data[part], _NEAREST_POINTS + 1)[1])
        arcs += [(np.repeat(part, _NEAREST_POINTS + 1), nearest), _triangulated(points, part)]
    return _joined(*arcs)


def _triangulated(points: Host, part: Ints) -> Arcs:
    """Returns the sides of the Delaunay triangles of some points, or none if they lie on a line."""
    centred = points[part] - points[part].mean(axis=0)
    plane = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    # Points on a grid or on top of each other make a triangulation slow, so they are perturbed.
    plane += np.random.default_rng(0).random(plane.shape) * 1e-6 * np.ptp(plane)
    try:
        corners = part[scipy.spatial.Delaunay(plane).simplices]
    except (scipy.spatial.QhullError, ValueError):
        return part[:0], part[:0]
    return corners.ravel(), np.roll(corners, 1, axis=1).ravel()


def tables(nearest: Arcs, lengths: EdgeLengths, missing: Host | None) -> dict[str, Host | int]:
    """Returns the candidates in the forms that the routines take.

    Required edges and those to the dummy city join the `nearest`, and each city keeps its shortest.
    Cities that must not follow each other may all have the same few nearest cities, which cannot
    separate them all. So each of them also keeps some distant candidates.
    """
    n = lengths.n
    real = np.arange(lengths.dummy if lengths.dummy < n else 0)
    to_dummy = (real, np.full_like(real, lengths.dummy))
    usual = _distinct_keys(_joined(nearest, tuple(lengths.required.T), to_dummy), lengths)
    restricted = lengths.forbidden.ravel()
    if missing is not None:
        restricted = np.append(restricted, np.flatnonzero(missing.any(axis=1)))
    distant = usual[:0]
    if len(restricted):
        distant = _distinct_keys(_distant(np.unique(restricted), lengths), lengths)
        distant = distant[usual[np.searchsorted(usual, distant) % len(usual)] != distant]
    tails, heads = np.divmod(np.append(usual, distant), n)
    values = lengths.between(tails, heads)

    by_length = np.argsort(values, kind="stable")
    by_tail = by_length[np.argsort(tails[by_length], kind="stable")]
    rank = np.arange(len(by_tail)) - np.searchsorted(tails[by_tail], tails[by_tail])
    kept = by_tail[(rank < _MOST_PER_CITY) | (by_tail >= len(usual))]
    edges = by_length if lengths.directed else by_length[(tails < heads)[by_length]]
    return {
        "candidates_offsets": np.searchsorted(tails[kept], np.arange(n + 1)).astype(np.int32),
        "candidates_columns": heads[kept].astype(np.int32),
        "candidates_values": values[kept],
        "edge_count": len(edges),
        "edges": np.stack([tails[edges], heads[edges]], axis=1, dtype=np.int32),
    }


def _distant(cities: Ints, lengths: EdgeLengths) -> Arcs:
    if lengths.matrix is None:  # In spatial order, a longer step usually leads further away.
        steps = _distant_ranks(cities, np.array(lengths.dummy)) * (-1) ** np.arange(_DISTANT)
        return np.repeat(cities, _DISTANT), ((cities[:, None] + steps) % lengths.dummy).ravel()
    heads = np.zeros((len(cities), _DISTANT), np.int64)
    for block in blocks(len(cities), lengths.n):
        rows = lengths.matrix[cities[block]]
        allowed = np.maximum((rows < lengths.penalty // 2).sum(axis=1, keepdims=True) - 1, 1)
        ranks = _distant_ranks(cities[block], allowed)
        heads[block] = np.take_along_axis(np.argsort(rows, axis=1), ranks, axis=1)
    return np.repeat(cities, _DISTANT), heads.ravel()


def _distant_ranks(cities: Ints, counts: Host) -> Ints:
    """Returns ranks [city, _DISTANT] that grow geometrically up to `counts`, and differ by city."""
    exponents = (np.arange(_DISTANT) + cities[:, None] * _GOLDEN % 1) / _DISTANT
    first = np.minimum(_NEAREST_IN_A_MATRIX, counts)
    return np.asarray(first * (counts / first) ** exponents, np.int64)


def _joined(*lists: tuple[Ints, ...]) -> Arcs:
    return np.concatenate([each[0] for each in lists]), np.concatenate([each[1] for each in lists])


def _distinct_keys(arcs: Arcs, lengths: EdgeLengths) -> Ints:
    """Returns `tail * n + head` once for each arc but a loop, sorted. An edge gives two arcs."""
    tails, heads = arcs if lengths.directed else _joined(arcs, arcs[::-1])
    keys = np.sort((tails * lengths.n + heads)[tails != heads])
    return keys[np.diff(keys, prepend=-1) > 0]
