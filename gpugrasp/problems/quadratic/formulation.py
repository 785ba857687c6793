"""Minimise linear . x + the sum over i < j of weights[i, j] x[i] x[j], for bits x."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, PairwiseFormulation, Workload
from gpugrasp.core.moves import MoveTable, flips
from gpugrasp.core.states import Partial, State
from gpugrasp.data.colouring import colour_order
from gpugrasp.data.fixed_point import to_integers
from gpugrasp.data.matrices import (
    Matrix,
    blocks,
    largest,
    row_sums,
    submatrix,
    values_of,
    with_values,
)
from gpugrasp.data.unused import Unused
from gpugrasp.problems.quadratic import KERNEL_TYPES, presolve, tuning
from gpugrasp.problems.quadratic.lanes import SparseLanes
from gpugrasp.problems.quadratic.states import QuadraticPartial, QuadraticState
from gpugrasp.problems.quadratic.weights import DenseWeights, SparseWeights
from gpugrasp.spaces.bits import BitSpace, CutSpace


@dataclass(frozen=True)
class Quadratic:
    """The function, in integers. The problem's objective is unit * cost + offset."""

    linear: Ints
    weights: Matrix  # symmetric, with a zero diagonal
    unit: int | float
    offset: int | float = 0
    mirrored: bool = False  # whether a solution and its complement are the same


def integer_matrix(matrix: Matrix) -> tuple[Matrix, int | float]:
    """The matrix in fixed point, and its unit."""
    coarse = None
    apart = []
    if matrix.dtype.kind == "f":
        # Penalties fill the matrix, and leave what they constrain on its diagonal.
        apart = [matrix.diagonal()]
        if matrix.shape[0] > 64:  # small ones can afford 64 bits
            coarse = float(row_sums(matrix, absolute=True).max()) / 2**27
    values, fixed = to_integers(values_of(matrix), "weights", coarse, apart)
    if not isinstance(matrix, np.ndarray):
        values = values.astype(np.int64, copy=False)
    return with_values(matrix, values), fixed.unit


def number_types(reach: int, heaviest: int | float) -> tuple[str, str]:
    """Of a weight and of a delta, from the largest magnitudes of a field and of a weight."""
    if reach < 2**15 - 1 and heaviest < 2**15 - 1:
        return "int16", "int16"
    if 2 * reach >= 2**31 - 1 or heaviest >= 2**31 - 1:
        return "int64", "int64"
    return "int16" if heaviest < 2**15 - 1 else "int32", "int32"


def _row_lists(matrix: Matrix, clock: Clock) -> dict[str, Host] | None:
    """The matrix in compressed rows, with a spare entry at the end; None if time runs out."""
    if not isinstance(matrix, np.ndarray):
        return {
            "offsets": matrix.indptr.astype(np.int32),
            "columns": np.append(matrix.indices, np.int32(0)).astype(np.int32, copy=False),
            "weights": np.append(matrix.data, 0).astype(np.int64, copy=False),
        }
    n = len(matrix)
    offsets = np.zeros(n + 1, np.int32)
    columns, weights = (np.zeros(matrix.size + 1, kind) for kind in (np.int32, np.int64))
    for block in blocks(n, n):
        if clock.expired():
            return None
        coupled = matrix[block] != 0
        ends = offsets[block.start] + np.cumsum(np.count_nonzero(coupled, axis=1))
        entries = slice(offsets[block.start], ends[-1])
        offsets[1:][block] = ends
        columns[entries] = np.broadcast_to(np.arange(n), coupled.shape)[coupled]
        weights[entries] = matrix[block][coupled]
    used = offsets[-1] + 1
    return {"offsets": offsets, "columns": columns[:used], "weights": weights[:used]}


class QuadraticFormulation(PairwiseFormulation):
    weights: DenseWeights | SparseWeights
    _lists: dict[str, Any] | None = None  # They are made when a routine first needs them.

    def __init__(self, function: Quadratic, backend: Backend, clock: Clock, reduce: bool) -> None:
        constant = 0
        self._passes: list[presolve.Elimination | Unused] = []
        linear, matrix = function.linear, function.weights
        n = len(linear)
        self._order: Host = np.arange(n)
        if not isinstance(matrix, np.ndarray):
            if unused := Unused.among((np.diff(matrix.indptr) > 0) | (linear != 0)):
                linear = linear[unused.kept]
                matrix = submatrix(matrix, unused.kept)
                self._passes.append(unused)
            if reduce:
                linear, matrix, constant, passes = presolve.presolve(linear, matrix, clock)
                self._passes += passes
            self._order, classes = colour_order(matrix, clock)
            linear = linear[self._order]
            matrix = submatrix(matrix, self._order)

        n = len(linear)
        # A field lies between its values with all negative and with all positive weights on.
        midpoint = 2 * linear + row_sums(matrix)
        reach = (np.abs(midpoint) + row_sums(matrix, absolute=True)) // 2
        weight_dtype, delta_dtype = number_types(int(reach.max()), largest(values_of(matrix)))
        self.kernel = KERNEL_TYPES[weight_dtype, delta_dtype]
        self.linear = backend.put(linear.astype(delta_dtype))
        self.midpoint = backend.put(
            midpoint.astype("int64" if weight_dtype == "int64" else "int32")
        )

        lanes = None
        if isinstance(matrix, np.ndarray):
            self.weights = DenseWeights(backend, matrix, weight_dtype)
            threads = 1 + n // 4
        else:
            self.weights = SparseWeights(backend, matrix, classes, weight_dtype, delta_dtype)
            lanes = SparseLanes(self.weights, self.linear, reach)
            sizes = np.diff(classes).astype(np.int64)
            threads = int(sizes @ sizes) // n  # This is the size of a random variable's class.
        moves = MoveTable(backend, flips(n), n, delta_dtype=delta_dtype, lanes=lanes)
        super().__init__(backend, CutSpace(n) if function.mirrored else BitSpace(n), moves)
        self.scale = CostScale(function.unit, constant, function.offset)
        terms = {"linear": self.linear, "midpoint": self.midpoint, **self.weights.arguments}
        self.arguments = {"n": n, **terms}
        entries = self.weights.entries
        self.tunings = tuning.approaches(n, entries, dense=not lanes)
        self.work = Workload(
            load=n + entries,
            move=1 + entries // n,
            sweeping_threads=threads,
            serial=400 + 50 * entries // n,
        )

    def routine_arguments(self, name: str, clock: Clock) -> dict[str, Any]:
        if not self._lists and (lists := _row_lists(self.weights.host, clock)):
            linear = self.backend.get(self.linear).astype(np.int64)
            tables = {key: self.backend.put(t) for key, t in (lists | {"linear": linear}).items()}
            self._lists = {"n": self.size, "longest": tuning.LONGEST_PULL, **tables}
        return self._lists or {}

    def interactions(self, x: Array, guide: Array) -> tuple[Array, Array, Array]:
        # An edge inside a component is met from both ends, and is half on at either.
        fields = 2 * self.backend.cast(self.linear) + self.weights.times(x + guide)
        return fields * (guide - x), *self.weights.edges

    def partial(self, count: int, clock: Clock) -> Partial:
        return QuadraticPartial(self.weights, self.midpoint, count)

    def state(self, x: Array, clock: Clock) -> State:
        return QuadraticState(self.weights, self.linear, x)

    def decode_rows(self, rows: Host) -> list[Ints]:
        return super().decode_rows(rows) if self.moves.lanes else list(rows.astype(np.int64))

    def decode(self, row: Host) -> Ints:
        solution = np.empty_like(row)
        solution[self._order] = row
        for elimination in reversed(self._passes):
            solution = elimination.restore(solution)
        return solution.astype(np.int64)

    def encode(self, solution: Ints) -> Host:
        for elimination in self._passes:
            solution = solution[elimination.kept]
        return solution[self._order].astype(np.int8)
