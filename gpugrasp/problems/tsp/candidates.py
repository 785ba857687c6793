"""The few edges at each city that a good tour is likely to use."""

import contextlib

import numpy as np

from gpugrasp.backends.arrays import Host, Ints

NEAREST_IN_A_MATRIX = 8
NEAREST_POINTS = 5
MOST = 12  # of one city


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


def spatial_order(points: Host) -> Ints:
    from scipy.spatial import cKDTree

    return np.asarray(cKDTree(points, leafsize=4).indices, np.int64)


def among_points(points: Host) -> tuple[Ints, Ints]:
    """The nearest neighbours, and a triangulation, whose edges bridge the gaps between clusters."""
    from scipy.spatial import Delaunay, QhullError, cKDTree

    n = len(points)
    tails = [np.repeat(np.arange(n), NEAREST_POINTS + 1)]
    heads = [np.ravel(cKDTree(points).query(points, NEAREST_POINTS + 1)[1])]
    centred = points - points.mean(axis=0)
    plane = centred @ np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    # Points on a grid or on top of each other make a triangulation slow, so they are shaken.
    plane += np.random.default_rng(0).random(plane.shape) * 1e-6 * np.ptp(plane)
    with contextlib.suppress(QhullError, ValueError):  # they lie on a line
        corners = Delaunay(plane).simplices.astype(np.int64)
        tails.append(corners.ravel())
        heads.append(np.roll(corners, 1, axis=1).ravel())
    return np.concatenate(tails), np.concatenate(heads)


def distinct(n: int, tails: Ints, heads: Ints, directed: bool) -> tuple[Ints, Ints]:
    """Each arc once, and in both directions if the tour has none."""
    keys = tails * n + heads
    keys = np.sort(keys if directed else np.concatenate([keys, heads * n + tails]))
    tails, heads = np.divmod(keys[np.diff(keys, prepend=-1) > 0], n)
    return tails[tails != heads], heads[tails != heads]


def lists(n: int, tails: Ints, heads: Ints, lengths: Ints, directed: bool) -> dict[str, Host | int]:
    """The routines' tables of these arcs."""
    shortest = np.argsort(lengths, kind="stable")
    order = shortest[np.argsort(tails[shortest], kind="stable")]
    rank = np.arange(len(order)) - np.searchsorted(tails[order], tails[order])
    order = order[rank < MOST]
    once = shortest if directed else shortest[(tails < heads)[shortest]]
    return {
        "offsets": np.searchsorted(tails[order], np.arange(n + 1)).astype(np.int32),
        "near": heads[order].astype(np.int32),
        "near_lengths": lengths[order],
        "edges": len(once),
        "tails": tails[once].astype(np.int32),
        "heads": heads[once].astype(np.int32),
    }
