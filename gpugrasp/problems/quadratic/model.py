"""Minimise linear . x + the sum over i < j of weights[i, j] x[i] x[j], for bits x."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.problems.fixed_point import to_integers
from gpugrasp.problems.matrices import (
    Matrix,
    largest,
    narrowest,
    row_sums,
    submatrix,
    values_of,
    with_values,
)
from gpugrasp.problems.protocol import Model, Partial, State
from gpugrasp.problems.quadratic import presolve
from gpugrasp.problems.quadratic.colouring import colour_order
from gpugrasp.problems.quadratic.states import QuadraticPartial, QuadraticState
from gpugrasp.problems.quadratic.weights import DenseWeights, SparseWeights

_KERNELS = {
    ("int16", "int16"): "Quadratic16",
    ("int16", "int32"): "Quadratic16x32",
    ("int32", "int32"): "Quadratic32",
    ("int64", "int64"): "Quadratic64",
}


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
    coarse, apart = None, []
    if matrix.dtype.kind == "f":
        # Penalties fill the matrix, and leave what they constrain on its diagonal.
        apart = [matrix.diagonal()]
        if matrix.shape[0] > 64:  # small ones can afford 64 bits
            coarse = float(row_sums(matrix, absolute=True).max()) / 2**27
    values, fixed = to_integers(values_of(matrix), "weights", coarse, apart)
    if not isinstance(matrix, np.ndarray):
        values = values.astype(np.int64, copy=False)
    return with_values(matrix, values), fixed.unit


class QuadraticModel(Model):
    dtype = "int8"
    weights: DenseWeights | SparseWeights

    def __init__(self, function: Quadratic, backend: Backend, clock: Clock, reduce: bool) -> None:
        self.backend, self.mirrored = backend, function.mirrored
        self._unit, self._offset = function.unit, function.offset
        self._constant = 0
        self._passes: list[presolve.Elimination] = []
        linear, matrix = function.linear, function.weights
        n = len(linear)
        self._order: Host = np.arange(n)
        if not isinstance(matrix, np.ndarray):
            if reduce:
                linear, matrix, self._constant, self._passes = presolve.presolve(
                    linear, matrix, clock
                )
            self._order, classes = colour_order(matrix)
            linear = linear[self._order]
            matrix = submatrix(matrix, self._order)

        self.size = self.moves = self.attributes = self.additions = len(linear)
        self.elements = 2 * self.size
        # A field lies between its values with all negative and with all positive weights on.
        lean = 2 * linear + row_sums(matrix)
        reach = (np.abs(lean) + row_sums(matrix, absolute=True)) // 2
        top = int(reach.max())
        self.delta_dtype = "int16" if top < 2**15 - 1 else narrowest(2 * top, "int32")
        weight_dtype = narrowest(largest(values_of(matrix)), "int16")
        if self.delta_dtype == "int64":
            weight_dtype = "int64"
        elif weight_dtype == "int32":
            self.delta_dtype = "int32"
        self.kernel = _KERNELS[weight_dtype, self.delta_dtype]
        self.linear = backend.put(linear.astype(self.delta_dtype))
        self._lean = backend.put(lean.astype("int64" if weight_dtype == "int64" else "int32"))

        # Lanes of one byte serve the variables whose fields fit, if those hold most of the work.
        self.byte_degree = 0
        if isinstance(matrix, np.ndarray):
            self.weights = DenseWeights(backend, matrix, weight_dtype)
        else:
            self.weights = SparseWeights(backend, matrix, classes, weight_dtype, self.delta_dtype)
            degrees = self.weights.degrees
            limit = int(degrees[reach > 127].min(initial=self.size + 1)) - 1
            if self.kernel == "Quadratic16" and 2 * degrees[degrees <= limit].sum() > matrix.nnz:
                self.byte_degree = limit
        self.lanes = not isinstance(matrix, np.ndarray)
        self.population = 16 if self.size <= 1000 else 4
        self.load_work = self.size + self.weights.entries
        self.move_work = 1 + self.weights.entries // self.size

    @property
    def arguments(self) -> tuple[Any, ...]:
        return self.size, self.linear, self._lean, *self.weights.arguments

    @property
    def family(self) -> tuple[Any, ...]:
        return *super().family, self.byte_degree > 0

    @property
    def lane_arguments(self) -> tuple[Any, ...]:
        assert isinstance(self.weights, SparseWeights)
        return self.weights.device_classes, len(self.weights.classes) - 1, self.byte_degree

    def partial(self, count: int) -> Partial:
        return QuadraticPartial(self.weights, self._lean, count)

    def state(self, x: Array) -> State:
        return QuadraticState(self.weights, self.linear, x)

    def defaults(self) -> Mapping[str, Any]:
        sample_greedy = {"name": "reactive", "scheme": "sample-greedy", "values": (2, 4, 8)}
        if isinstance(self.weights, DenseWeights):
            construction = "reactive" if self.size <= 256 else sample_greedy
            return {
                "construction": construction,
                "local_search": "tabu",
                "relinking": "mixed",
                "pool_size": min(6, self.population),
                "post_optimization": "end",
            }
        return {
            "construction": sample_greedy,
            "local_search": "annealing",
            "relinking": "components",
            # Annealing soon parts the lanes that share a start, and a start costs many sweeps.
            "starts": min(max((1 << 16) // self.size, 2), 16),
            "mates": 100,
            "pool_size": 11,
            "post_optimization": "end",
        }

    def decode(self, x: Host) -> Ints:
        solution = np.empty_like(x)
        solution[self._order] = x
        for elimination in reversed(self._passes):
            solution = elimination.restore(solution)
        return solution.astype(np.int64)

    def encode(self, solution: Ints) -> Host:
        for elimination in self._passes:
            solution = solution[elimination.kept]
        return solution[self._order].astype(np.int8)

    def objective(self, cost: int) -> int | None:
        if isinstance(self._unit, float) or isinstance(self._offset, float):
            return None
        return self._unit * (cost + self._constant) + self._offset
