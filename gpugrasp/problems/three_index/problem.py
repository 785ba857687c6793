"""Three-index assignment, as the user states it."""

from typing import Any, cast

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.problem import Problem
from gpugrasp.data.fixed_point import fit, lower_big_m
from gpugrasp.data.matrices import largest, numbers, widened
from gpugrasp.errors import InputError, check_flag
from gpugrasp.problems.three_index.formulation import TriplesFormulation, TwoPermutations


class ThreeIndexAssignment(Problem):
    """Choose n triples (i, j, k) that use each i, each j and each k once, at the least cost.

    A solution lists the j of each i, and then the k of each i.

    Parameters
    ----------
    costs
        An array of shape [n, n, n].
    maximize
        Whether to seek the largest sum instead.
    name
        What results call this instance.

    Examples
    --------
    >>> costs = [[[5, 5], [1, 5]], [[5, 2], [5, 5]]]
    >>> solve(ThreeIndexAssignment(costs)).solution.tolist()
    [1, 0, 0, 1]
    """

    kind = "three-index"

    def __init__(self, costs: Any, *, maximize: bool = False, name: str | None = None) -> None:
        self.name = name
        check_flag("maximize", maximize)
        self.sense = "maximize" if maximize else "minimize"
        self._costs = widened(numbers(costs, "costs", 3))
        if len(set(self._costs.shape)) > 1 or not self._costs.size:
            raise InputError(f"costs must have the shape [n, n, n], not {self._costs.shape}")
        self.n = len(self._costs)
        if self.n * float(largest(self._costs)) >= (
            1e300 if self._costs.dtype.kind == "f" else LIMIT / 8
        ):
            raise InputError("the costs are so large that their sum would overflow 64 bits")
        self._space = TwoPermutations(2 * self.n)

    def _objective(self, solution: Ints) -> int | float:
        js, ks = solution.reshape(2, -1)
        return cast(int | float, self._costs[np.arange(self.n), js, ks].sum().item())

    def _data(self) -> tuple[Any, ...]:
        return (self._costs,)

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> TriplesFormulation:
        costs = lower_big_m(self._costs, self.n)
        fixed = fit(costs, "costs", [8 * self.n * float(largest(costs)) / LIMIT])
        sign = -1 if self.sense == "maximize" else 1
        unit = fixed.unit if costs is self._costs else 0.0
        return TriplesFormulation(
            sign * fixed.integers(costs).astype(np.int64), sign * unit, backend
        )

    def __repr__(self) -> str:
        return f"<ThreeIndexAssignment {self.name or 'instance'}: n = {self.n}>"
