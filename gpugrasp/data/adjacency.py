"""Builds the symmetric matrix of a list of edges. Repeated edges add up, and loops are dropped."""

import itertools

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Host, core_count
from gpugrasp.backends.host import address, host_library_if_possible
from gpugrasp.data import matrices, memory
from gpugrasp.lazy import futures, scipy

_COMPILED_FROM = 1 << 17  # Compiled code builds the matrix of a graph with this many edges.
_SHORT_ROW = 64  # Insertion sort is fast on a row of at most this many entries.


def symmetric(n: int, u: Host, v: Host, weights: Host) -> matrices.Matrix:
    if _COMPILED_FROM <= len(u) < 1 << 30 and (quick := _compiled(n, u, v, weights)) is not None:
        return matrices.stored(quick)
    triangle = matrices.from_entries(n, np.minimum(u, v), np.maximum(u, v), weights, "graph")
    triangle.eliminate_zeros()
    half = matrices.stored(matrices.checked(triangle, "graph"))
    return matrices.stored(matrices.plus_transpose(half))


def _compiled(n: int, u: Host, v: Host, weights: Host) -> "matrices.Matrix | None":
    """Builds the matrix in one pass, or returns None to leave the work and any error to SciPy."""
    library = host_library_if_possible()
    real = weights.dtype.kind == "f"
    if library is None or not matrices.largest(weights) * len(u) < LIMIT / 2:
        return None
    memory.check_declared_size(n, len(u), "variables")
    u, v = (np.ascontiguousarray(ends, np.int32) for ends in (u, v))
    weights = np.ascontiguousarray(weights, np.float64 if real else np.int64)
    threads = min(core_count(), 8)
    bounds = np.linspace(0, n, threads + 1).astype(int).tolist()
    shares = [(len(u), address(u), address(v), *rows) for rows in itertools.pairwise(bounds)]
    offsets = np.zeros(n + 1, np.int32)
    with futures.ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda share: library.gg_degrees(*share, address(offsets[1:])), shares))
        all_sorted = offsets.max() <= _SHORT_ROW
        np.cumsum(offsets, out=offsets)
        columns = np.empty(offsets[-1], np.int32)
        values = np.empty(len(columns), weights.dtype)
        arrays = (weights, offsets, offsets.copy(), columns, values)
        list(
            pool.map(lambda s: library.gg_adjacency(*s, *map(address, arrays), _SHORT_ROW), shares)
        )
    matrix = scipy.sparse.csr_array((values, columns, offsets), shape=(n, n))
    matrix.sum_duplicates()
    if real and not all_sorted and matrix.nnz < len(columns):
        # SciPy's sort is not stable, so the two sums of a repeated edge might round differently.
        return None
    if not matrix.data.all():
        matrix.eliminate_zeros()
    return matrices.checked(matrix, "graph") if real else matrix
