"""Many small dense functions, formulated and uploaded together.

NumPy takes longer to begin an operation on one such matrix than to do it. So they are padded with
zeros to one size, and each formulation refers to its place in the stack.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gpugrasp.backends.arguments import Part
from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale
from gpugrasp.problems.quadratic.formulation import Quadratic, QuadraticFormulation, number_types

MOST_VARIABLES = 128  # This many sums of two bytes still fit 16 bits.
_OWN_ARRAYS = ("linear", "midpoint", "weights")


def stacked(arrays: Sequence[Host]) -> Host:
    """Stacks square matrices or vectors, padded with zeros to the largest. The type is twice as
    wide as theirs, so it holds the sum of any row and its column."""
    shape = max(array.shape for array in arrays)
    bits = min(16 * max(array.itemsize for array in arrays), 64)
    stack = np.zeros((len(arrays), *shape), f"int{bits}")
    for padded, array in zip(stack, arrays, strict=True):
        padded[(slice(len(array)),) * array.ndim] = array
    return stack


def formulations_of(
    sizes: Sequence[int],
    linear: Ints,
    weights: Host,
    scales: Sequence[tuple[int | float, int | float]],
    backend: Backend,
    clock: Clock,
) -> list[QuadraticFormulation]:
    """Returns the formulations that the functions would have one by one.

    `linear` is [instances, n], `weights` is [instances, n, n], and a scale is a unit and an offset.
    """
    magnitudes = np.abs(weights)
    midpoint = 2 * linear + np.einsum("kij->kj", weights)
    field_bound = (np.abs(midpoint) + np.einsum("kij->kj", magnitudes)) // 2
    weight_bound = magnitudes.reshape(len(weights), -1).max(axis=1)
    types = list(map(number_types, field_bound.max(axis=1).tolist(), weight_bound.tolist()))
    mirrored = (~midpoint.any(axis=1)).tolist()
    uploads = {}
    for weight, delta, wide in set(types):
        typed = (linear.astype(delta), midpoint.astype(wide), weights.astype(weight, copy=False))
        uploads[weight, delta, wide] = [backend.put(array) for array in typed]
    unused = backend.put(np.zeros(1, np.int32))
    dense = {"offsets": unused, "columns": unused, "dense": weights.shape[1]}
    formulations: list[QuadraticFormulation] = []
    for at, n in enumerate(sizes):
        function = Quadratic(linear[at, :n], weights[at, :n, :n], *scales[at], mirrored[at])
        # One formulation of each size and type is kept as a template for the others.
        if (key := (n, types[at], mirrored[at])) not in backend.memo:
            own = Quadratic(function.linear.copy(), function.weights.copy(), 1, 0, mirrored[at])
            backend.memo[key] = QuadraticFormulation(own, backend, clock, reduce=False)
        places = [Part(array, at) for array in uploads[types[at]]]
        arguments = {"n": n, "linear": places[0], "midpoint": places[1], "weights": places[2]}
        formulations.append(_Stacked(backend.memo[key], function, arguments | dense))
    return formulations


class _Stacked(QuadraticFormulation):
    """Kernels read the stack. Arrays of its own are made only if array code asks for them."""

    def __init__(
        self, template: QuadraticFormulation, function: Quadratic, arguments: dict[str, Any]
    ) -> None:
        vars(self).update(vars(template))
        for name in _OWN_ARRAYS:
            del vars(self)[name]
        self.scale = CostScale(function.unit, 0, function.offset)
        self._function = function
        self.arguments = arguments

    @property
    def entries(self) -> int:
        return int(self.arguments["dense"] ** 2)

    def __getattr__(self, name: str) -> Any:
        if name not in _OWN_ARRAYS:
            raise AttributeError(name)
        alone = QuadraticFormulation(self._function, self.backend, Clock(), reduce=False)
        vars(self).update({each: getattr(alone, each) for each in _OWN_ARRAYS})
        return getattr(alone, name)
