"""A randomised greedy construction that settles many variables at once."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Ints
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import InputError, check_number
from gpugrasp.problems.quadratic.formulation import QuadraticFormulation
from gpugrasp.strategies.construction.base import BuiltInConstruction
from gpugrasp.strategies.sweeps import Schedule, noise_table, sweep, sweep_kernel


@dataclass(frozen=True)
class Classwise(BuiltInConstruction):
    """Gives each variable its greedy value under noise, a whole colour class at a time.

    It is for sparse max-cut and QUBO. No two variables of a class interact, so it costs as little
    as one sweep of annealing, and no step of it is serial.

    Parameters
    ----------
    noise
        The spread of the noise, as a multiple of the mean weight.
    """

    name = "classwise"
    _parameter = ""
    _spread = ()
    noise: float = 0.1

    def __post_init__(self) -> None:
        check_number("noise", self.noise, 0, 1e6)

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return (sweep_kernel(formulation),)

    def _levels(self, formulation: Formulation) -> list[int]:
        if not formulation.lanes:
            raise InputError(
                "construction 'classwise' does not apply here: it is for sparse max-cut and QUBO"
            )
        return [0]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        """From all zeros, a sweep sets a bit if that lowers the cost. Open variables count as one
        half there, as they do in the other constructions."""
        backend, rows = context.backend, len(parameters)
        schedules = []
        for formulation in cast(list[QuadraticFormulation], context.formulations):
            if self not in formulation.memo:
                formulation.memo[self] = noise_table(
                    formulation, self.noise * formulation.mean_weight
                )
            schedules.append(
                Schedule(formulation.memo[self], 1, end=1, linear=formulation.linear_when_open)
            )
        unscored = backend.full((rows,), BLOCKED)
        zeros = Batch(backend.put(np.zeros((rows, context.width), np.int8)), unscored)
        return Batch(sweep(context.off_the_clock(), zeros, schedules).x, unscored)
