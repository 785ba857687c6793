"""The few edges at each city that a good tour is likely to use."""

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.data.matrices import blocks

NEAREST_IN_A_MATRIX = 8
NEAREST_POINTS = 5
MOST = 12  # of one city
DISTANT = 4  # further candidates of a city that has forbidden pairs
_PART = 1 << 17  # points that are triangulated at once
_BRIDGING = 4  # A sample of a part's size over this is triangulated to join the parts.


def in_matrix(matrix: Host, directed: bool) -> tuple[Ints, Ints]:
    """Tails and heads. Ties are broken by a fixed shuffle, or the first cities would get all."""
    n = len(matrix)
    count = min(NEAREST_IN_A_MATRIX, n - 1)
    spread = np.arange(n) * 0.6180339887 % 1
    keys = matrix + (spread[:, None] + spread) % 1
    np.fill_diagonal(keys, np.inf)
    cities = np.repeat(np.arange(n), count)
    heads = np.argpartition(keys, count - 1, axis=1)[:, :count].ravel()
    if not directed:
        return cities, heads
    tails = np.argpartition(keys.T, count - 1, axis=1)[:, :count].ravel()
    return np.concatenate([cities, tails]), np.concatenate([heads, cities])


def _distant_ranks(cities: Ints, counts: Host) -> Ints:
    """[city, DISTANT] ranks that grow geometrically up to `counts`, and differ between cities."""
    steps = (np.arange(DISTANT) + cities[:, None] * 0.6180339887 % 1) / DISTANT
    first = np.minimum(NEAREST_IN_A_MATRIX, counts)
    return np.asarray(first * (counts / first) ** steps, np.int64)


def distant_in_matrix(cities: Ints, matrix: Host, penalty: int) -> tuple[Ints, Ints]:
    heads = np.zeros((len(cities), DISTANT), np.int64)
    for block in blocks(len(cities), len(matrix)):
        rows = matrix[cities[block]]
        allowed = np.maximum((rows < penalty // 2).sum(axis=1, keepdims=True) - 1, 1)
        ranks = _distant_ranks(cities[block], allowed)
        heads[block] = np.take_along_axis(np.argsort(rows, axis=1), ranks, axis=1)
    return np.repeat(cities, DISTANT), heads.ravel()


def distant_in_order(cities: Ints, n: int) -> tuple[Ints, Ints]:
    """For cities in spatial order, where a greater step in the order usually leads further."""
    steps = _distant_ranks(cities, np.array(n)) * (-1) ** np.arange(DISTANT)
    return np.repeat(cities, DISTANT), ((cities[:, None] + steps) % n).ravel()


def spatial_order(points: Host) -> Ints:
    from scipy.spatial import cKDTree

    return np.asarray(cKDTree(points, leafsize=4).indices, np.int64)


def among_points(points: Host, clock: Clock) -> tuple[Ints, Ints]:
    """The nearest neighbours, and a triangulation, whose edges bridge the gaps between clusters.

    Many points come in spatial order, and are taken in parts for as long as there is time. Each
    point's successor in that order is a candidate too, so those that are left out still have one.
    """
    from scipy.spatial import cKDTree

    n = len(points)
    # A k-d tree cannot split equal points, and would compare all their pairs.
    repeats = not np.diff(np.sort(points @ np.pi ** np.arange(points.shape[1]))).all()
    shake = np.random.default_rng(1).random(points.shape) * 1e-9 * (np.ptp(points) or 1)
    tree = cKDTree(points + shake if repeats else points)
    parts = np.array_split(np.arange(n), -(-n // _PART))
    arcs = []
    if len(parts) > 1:
        arcs += [(np.arange(n - 1), np.arange(1, n))]
        arcs += _triangulated(points, np.arange(0, n, _BRIDGING * len(parts)))
    for part in parts:
        if len(parts) > 1 and clock.expired():
            break
        nearest = tree.query(tree.data[part], NEAREST_POINTS + 1)[1]
        arcs += [(np.repeat(part, NEAREST_POINTS + 1), np.ravel(nearest))]
        arcs += _triangulated(points, part)
    tails, heads = zip(*arcs, strict=True)
    return np.concatenate(tails), np.concatenate(heads)


def _triangulated(points: Host, part: Ints) -> list[tuple[Ints, Ints]]:
    """The tails and heads of the Delaunay triangles of some points, unless they lie on a line."""
    from scipy.spatial import Delaunay, QhullError

    centred = points[part] - points[part].mean(axis=0)
    plane = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    # Points on a grid or on top of each other make a triangulation slow, so they are shaken.
    plane += np.random.default_rng(0).random(plane.shape) * 1e-6 * np.ptp(plane)
    try:
        corners = part[Delaunay(plane).simplices]
    except (QhullError, ValueError):
        return []
    return [(corners.ravel(), np.roll(corners, 1, axis=1).ravel())]


def distinct(n: int, tails: Ints, heads: Ints, directed: bool) -> tuple[Ints, Ints]:
    """Each arc once, and in both directions if the tour has none."""
    keys = tails * n + heads
    keys = np.sort(keys if directed else np.concatenate([keys, heads * n + tails]))
    tails, heads = np.divmod(keys[np.diff(keys, prepend=-1) > 0], n)
    return tails[tails != heads], heads[tails != heads]


def lists(
    n: int, tails: Ints, heads: Ints, lengths: Ints, directed: bool, exempt: Host
) -> dict[str, Host | int]:
    """The routines' tables of these arcs. A city keeps its shortest, and those that are exempt."""
    shortest = np.argsort(lengths, kind="stable")
    order = shortest[np.argsort(tails[shortest], kind="stable")]
    rank = np.arange(len(order)) - np.searchsorted(tails[order], tails[order])
    order = order[(rank < MOST) | exempt[order]]
    once = shortest if directed else shortest[(tails < heads)[shortest]]
    return {
        "offsets": np.searchsorted(tails[order], np.arange(n + 1)).astype(np.int32),
        "near": heads[order].astype(np.int32),
        "near_lengths": lengths[order],
        "edges": len(once),
        "tails": tails[once].astype(np.int32),
        "heads": heads[once].astype(np.int32),
    }
