"""The symmetric weights on a device, dense or sparse, behind the same operations."""

import functools
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Host
from gpugrasp.backends.clock import Clock
from gpugrasp.data.matrices import Sparse, blocks, largest

_BLOCK_ENTRIES = 1 << 14  # A block of several rows has at most this many entries.


class DenseWeights:
    def __init__(self, backend: Backend, matrix: Host, dtype: str) -> None:
        self.backend = backend
        self.host = matrix.astype(dtype, copy=False)
        self.matrix = backend.put(self.host)
        self.entries = matrix.size

    @functools.cached_property
    def arguments(self) -> dict[str, Any]:
        unused = self.backend.put(np.zeros(1, np.int32))
        return {
            "weights": self.matrix,
            "offsets": unused,
            "columns": unused,
            "dense": len(self.host),
        }

    @functools.cached_property
    def _bits(self) -> int:
        return int(largest(self.host)).bit_length()

    @functools.cached_property
    def edges(self) -> tuple[Array, Array]:
        """The two ends of each edge."""
        a, b = np.nonzero(np.triu(self.host))
        return self.backend.put(a), self.backend.put(b)

    def times(self, small: Array) -> Array:
        """Returns small @ weights, where `small` is [batch, n] and has entries from 0 to 2."""
        return self.backend.product(small, self.matrix, self._bits)

    def add_rows(self, sums: Array, row: Array, factor: Array) -> None:
        """Adds factor[b] * weights[row[b]] to sums[b], for each trajectory b."""
        sums += factor[:, None] * self.backend.cast(self.backend.take(self.matrix, row))

    def compressed_rows(self, clock: Clock) -> tuple[Array, ...] | None:
        """Returns the offsets, columns and values of a `SparseRows`, or None if time runs out."""
        n = len(self.host)
        offsets = np.zeros(n + 1, np.int32)
        columns, values = (np.zeros(self.entries + 1, kind) for kind in (np.int32, np.int64))
        for block in blocks(n, n):
            if clock.expired():
                return None
            coupled = self.host[block] != 0
            ends = offsets[block.start] + np.cumsum(np.count_nonzero(coupled, axis=1))
            entries = slice(offsets[block.start], ends[-1])
            offsets[1:][block] = ends
            columns[entries] = np.broadcast_to(np.arange(n), coupled.shape)[coupled]
            values[entries] = self.host[block][coupled]
        used = offsets[-1] + 1  # A spare entry keeps the arrays from being empty.
        return tuple(map(self.backend.put, (offsets, columns[:used], values[:used])))


@dataclass(frozen=True)
class Block:
    """Consecutive rows of one colour class, padded to one length with zero weights."""

    rows: slice
    columns: Array  # [rows, length]
    weights: Array  # [rows, length, 1]

    def times(self, backend: Backend, lanes: Array) -> Array:
        """Returns these rows of weights @ lanes, where `lanes` is [n, batch]."""
        terms = backend.take(lanes, self.columns) * self.weights
        return backend.xp.sum(terms, axis=1, dtype=terms.dtype)


class SparseWeights:
    def __init__(
        self, backend: Backend, matrix: Sparse, classes: Host, dtype: str, sum_dtype: str
    ) -> None:
        self.backend = backend
        self.host = matrix
        self.classes = classes
        self.dtype, self.sum_dtype = dtype, sum_dtype
        self.entries = matrix.nnz
        self.degrees = np.diff(matrix.indptr)
        self._longest = int(self.degrees.max())

    @functools.cached_property
    def arguments(self) -> dict[str, Any]:
        put = self.backend.put
        return {  # A spare entry keeps the arrays from being empty.
            "weights": put(np.append(self.host.data.astype(self.dtype), np.zeros(1, self.dtype))),
            "offsets": put(self.host.indptr.astype(np.int32)),
            "columns": put(np.append(self.host.indices.astype(np.int32), np.int32(0))),
            "dense": 0,
        }

    def compressed_rows(self, clock: Clock) -> tuple[Array, ...] | None:
        values = self.backend.put(np.append(self.host.data, 0).astype(np.int64, copy=False))
        return self.arguments["offsets"], self.arguments["columns"], values

    @functools.cached_property
    def edges(self) -> tuple[Array, Array]:
        a = np.repeat(np.arange(len(self.degrees)), self.degrees)
        b = self.host.indices.astype(np.int64)
        return self.backend.put(a[a < b]), self.backend.put(b[a < b])

    @functools.cached_property
    def blocks(self) -> list[Block]:
        """Degrees rise within a class, so cutting where they double wastes at most half."""
        found = []
        for begin, last in itertools.pairwise(self.classes.tolist()):
            while begin < last:
                limit = 2 * max(int(self.degrees[begin]), 2)
                end = begin + int(np.searchsorted(self.degrees[begin:last], limit, side="right"))
                end = min(end, begin + max(1, _BLOCK_ENTRIES // limit))
                found.append(self._block(begin, end))
                begin = end
        return found

    def _block(self, begin: int, end: int) -> Block:
        present = np.arange(max(self.degrees[end - 1], 1)) < self.degrees[begin:end, None]
        entries = slice(self.host.indptr[begin], self.host.indptr[end])
        columns = np.zeros(present.shape, np.int64)
        weights = np.zeros(present.shape, self.sum_dtype)
        columns[present], weights[present] = self.host.indices[entries], self.host.data[entries]
        return Block(
            slice(begin, end), self.backend.put(columns), self.backend.put(weights[:, :, None])
        )

    def times(self, small: Array) -> Array:
        backend = self.backend
        lanes = backend.cast(small.T)
        if isinstance(lanes, np.ndarray):  # SciPy needs no blocks, which take longer to make.
            return backend.cast((self.host @ lanes).T)
        return backend.cast(backend.xp.concat([b.times(backend, lanes) for b in self.blocks]).T)

    def add_rows(self, sums: Array, row: Array, factor: Array) -> None:
        backend, xp = self.backend, self.backend.xp
        weights, offsets, columns = (self.arguments[k] for k in ("weights", "offsets", "columns"))
        begin, end = (backend.cast(backend.take(offsets, r))[:, None] for r in (row, row + 1))
        # Asking the device costs less than padding every row to the length of a hub's.
        length = self._longest if self._longest <= 256 else int(xp.max(end - begin))
        entry = begin + backend.arange(max(length, 1))[None, :]
        present = entry < end
        entry = xp.where(present, entry, self.entries)
        column = xp.where(present, backend.cast(backend.take(columns, entry)), row[:, None])
        change = factor[:, None] * backend.cast(backend.take(weights, entry))
        backend.assign(sums, column, backend.pick(sums, column) + change)
