"""Minimise linear . x + the sum over i < j of weights[i, j] x[i] x[j], for bits x.

A variable's field is its linear term plus its weights to the variables that are 1. It is what
setting the variable to 1 adds to the cost, so the delta of a flip is plus or minus the field.
"""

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
from gpugrasp.data.matrices import Matrix, largest, row_sums, submatrix, values_of, with_values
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
    weights: Matrix  # This is symmetric, with a zero diagonal.
    unit: int | float
    offset: int | float = 0
    mirrored: bool = False  # This says that a solution and its complement are equivalent.


def integer_matrix(matrix: Matrix) -> tuple[Matrix, int | float]:
    """Returns the matrix in fixed point, and its unit."""
    is_real = matrix.dtype.kind == "f"
    # Penalties fill the matrix, and leave what they constrain on its diagonal.
    apart = [matrix.diagonal()] if is_real else []
    # A small matrix can afford 64 bits. A larger one tries a unit that needs only 32.
    is_large = is_real and matrix.shape[0] > 64
    coarse = float(row_sums(matrix, absolute=True).max()) / 2**27 if is_large else None
    values, fixed = to_integers(values_of(matrix), "weights", coarse, apart)
    if not isinstance(matrix, np.ndarray):
        values = values.astype(np.int64, copy=False)
    return with_values(matrix, values), fixed.unit


def number_types(field_bound: int, weight_bound: int | float) -> tuple[str, str, str]:
    """Returns the narrowest types for a weight, for a field or a delta, and for twice a field."""
    if field_bound < 2**15 - 1 and weight_bound < 2**15 - 1:
        return "int16", "int16", "int32"
    if 2 * field_bound >= 2**31 - 1 or weight_bound >= 2**31 - 1:
        return "int64", "int64", "int64"
    return "int16" if weight_bound < 2**15 - 1 else "int32", "int32", "int32"


class QuadraticFormulation(PairwiseFormulation):
    weights: DenseWeights | SparseWeights
    _tables: dict[str, Any] | None = None  # They are made when a routine first needs them.

    def __init__(self, function: Quadratic, backend: Backend, clock: Clock, reduce: bool) -> None:
        constant = 0
        self._passes: list[presolve.Elimination | Unused] = []
        linear, matrix = function.linear, function.weights
        self._order: Host = np.arange(len(linear))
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
        # `midpoint` is twice the field where every variable is one half.
        midpoint = 2 * linear + row_sums(matrix)
        field_bound = (np.abs(midpoint) + row_sums(matrix, absolute=True)) // 2
        weight_dtype, delta_dtype, wide_dtype = number_types(
            int(field_bound.max()), largest(values_of(matrix))
        )
        self.kernel = KERNEL_TYPES[weight_dtype, delta_dtype]
        self.linear = backend.put(linear.astype(delta_dtype))
        self.midpoint = backend.put(midpoint.astype(wide_dtype))

        lanes = None
        if isinstance(matrix, np.ndarray):
            self.weights = DenseWeights(backend, matrix, weight_dtype)
            threads = 1 + n // 4
        else:
            self.weights = SparseWeights(backend, matrix, classes, weight_dtype, delta_dtype)
            lanes = SparseLanes(self.weights, self.linear, field_bound)
            sizes = np.diff(classes).astype(np.int64)
            threads = int(sizes @ sizes) // n  # This is the size of a random variable's class.
        moves = MoveTable(backend, flips(n), n, delta_dtype=delta_dtype, lanes=lanes)
        super().__init__(backend, CutSpace(n) if function.mirrored else BitSpace(n), moves)
        self.scale = CostScale(function.unit, constant, function.offset)
        self.arguments = {
            "n": n,
            "linear": self.linear,
            "midpoint": self.midpoint,
            **self.weights.arguments,
        }
        entries = self.weights.entries
        self.tunings = tuning.approaches(n, entries, dense=not lanes)
        self.work = Workload(
            load=n + entries,
            move=1 + entries // n,
            sweeping_threads=threads,
            serial=400 + 50 * entries // n,
        )

    def routine_arguments(self, name: str, clock: Clock) -> dict[str, Any]:
        if not self._tables and (rows := self.weights.compressed_rows(clock)):
            self._tables = {
                "n": self.size,
                "linear": self.backend.put(self.backend.get(self.linear).astype(np.int64)),
                "couplings_offsets": rows[0],
                "couplings_columns": rows[1],
                "couplings_values": rows[2],
            }
        return self._tables or {}

    def interactions(self, x: Array, guide: Array) -> tuple[Array, Array, Array]:
        # An edge inside a component is counted at both its ends, with half its weight at each.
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
