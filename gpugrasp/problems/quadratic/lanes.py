"""The colour classes of a sparse quadratic function, which sweeps decide a class at a time."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.core.moves import Lanes
from gpugrasp.data.matrices import row_sums, values_of, with_values
from gpugrasp.problems.quadratic.weights import SparseWeights

_BYTE_BOUND = 127  # A field of at most this magnitude fits in one byte.


class SparseLanes(Lanes):
    def __init__(self, weights: SparseWeights, linear: Array, field_bound: Ints) -> None:
        """`field_bound` is the largest magnitude that each variable's field can have."""
        self.weights = weights
        self.linear = linear
        # Lanes of one byte serve the variables whose fields fit, if those hold most of the work.
        degrees = weights.degrees
        limit = int(degrees[field_bound > _BYTE_BOUND].min(initial=len(degrees) + 1)) - 1
        narrow = (
            weights.sum_dtype == "int16" and 2 * degrees[degrees <= limit].sum() > weights.entries
        )
        self.byte_degree = limit if narrow else 0
        self.kernel = "ByteLanes" if narrow else "WideLanes"
        self.threshold_dtype = "int8" if narrow else weights.sum_dtype
        self.sweep_work = 20 + (len(degrees) + weights.entries) // (8 if narrow else 2)

    @cached_property
    def arguments(self) -> dict[str, Any]:
        return {
            "classes": self.weights.backend.put(self.weights.classes),
            "colours": len(self.weights.classes) - 1,
            "narrow_degree": self.byte_degree,
        }

    @cached_property
    def mean_weight(self) -> float:
        magnitudes = np.abs(values_of(self.weights.host), dtype=np.float64)
        return float(magnitudes.mean()) if magnitudes.size else 1.0

    @cached_property
    def linear_when_open(self) -> Array:
        backend, matrix = self.weights.backend, self.weights.host
        rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), self.weights.degrees)
        later = row_sums(with_values(matrix, matrix.data * (matrix.indices > rows)))
        return backend.put((backend.get(self.linear) + later // 2).astype(self.weights.sum_dtype))

    def fields(self, bits: Array, linear: Array) -> Iterator[tuple[slice, Array]]:
        for block in self.weights.blocks:
            yield block.rows, block.times(self.weights.backend, bits) + linear[block.rows][:, None]
