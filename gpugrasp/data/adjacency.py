"""The symmetric matrix of a list of edges. Repeated edges add their weights, and loops are lost."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy

from gpugrasp.backends.arrays import LIMIT, Host, core_count
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.host import address, host_library_if_possible
from gpugrasp.data import matrices
from gpugrasp.data.matrices import Matrix
from gpugrasp.data.memory import check_claim

_COMPILED_FROM = 1 << 17  # edges
_LONGEST = 64  # entries of a row that insertion sorts quickly


def symmetric(n: int, u: Host, v: Host, weights: Host) -> Matrix:
    if _COMPILED_FROM <= len(u) < 1 << 30 and (quick := _compiled(n, u, v, weights)) is not None:
        return matrices.stored(quick)
    triangle = matrices.from_entries(n, np.minimum(u, v), np.maximum(u, v), weights, "graph")
    triangle.eliminate_zeros()
    half = matrices.stored(matrices.checked(triangle, "graph"))
    return matrices.stored(matrices.plus_transpose(half))


def _compiled(n: int, u: Host, v: Host, weights: Host) -> "Matrix | None":
    """In one pass and with no copies. None leaves the work, and any complaint, to SciPy."""
    library = host_library_if_possible(Clock())
    real = weights.dtype.kind == "f"
    if library is None or not matrices.largest(weights) * len(u) < LIMIT / 2:
        return None
    check_claim(n, len(u), "variables")
    u, v = (np.ascontiguousarray(ends, np.int32) for ends in (u, v))
    weights = np.ascontiguousarray(weights, np.float64 if real else np.int64)
    threads = min(core_count(), 8)
    bounds = np.linspace(0, n, threads + 1).astype(int).tolist()
    shares = [(len(u), address(u), address(v), *rows) for rows in itertools.pairwise(bounds)]
    offsets = np.zeros(n + 1, np.int32)
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda share: library.gg_degrees(*share, address(offsets[1:])), shares))
        all_sorted = offsets.max() <= _LONGEST
        np.cumsum(offsets, out=offsets)
        columns = np.empty(offsets[-1], np.int32)
        values = np.empty(len(columns), weights.dtype)
        arrays = (weights, offsets, offsets.copy(), columns, values)
        list(pool.map(lambda s: library.gg_adjacency(*s, *map(address, arrays), _LONGEST), shares))
    matrix = scipy.sparse.csr_array((values, columns, offsets), shape=(n, n))
    matrix.sum_duplicates()
    if real and not all_sorted and matrix.nnz < len(columns):
        return None  # SciPy's sort is not stable, so mirrored sums might round differently
    if not matrix.data.all():
        matrix.eliminate_zeros()
    return matrices.checked(matrix, "graph") if real else matrix
