"""A greedy construction with noise that decides a whole colour class at once.

This is our own variant of cost perturbation (section 3.8 of the chapter). It is one sweep from all
zeros, which sets a bit if that lowers the cost once logistic noise is added. The variables that are
still undecided count as one half, as they do in the other constructions. The sweep ignores the
clock, so every solution is complete.
"""

from dataclasses import dataclass
from typing import cast

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Ints
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.moves import Lanes
from gpugrasp.strategies.steps import BuiltInConstruction, ConstructionStep, number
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
    noise: float = number(0.1, least=0, most=1e6)


class ClasswiseStep(ConstructionStep[Classwise]):
    def kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return (sweep_kernel(formulation),)

    def refusal(self, formulation: Formulation) -> str | None:
        return None if formulation.moves.lanes else "it is for sparse max-cut and QUBO"

    def construct(self, context: Context, parameters: Ints) -> Batch:
        backend, rows = context.backend, len(parameters)
        schedules = []
        for formulation, experience in context.with_experience():
            lanes, tables = cast(Lanes, formulation.moves.lanes), experience.thresholds
            if self not in tables:
                tables[self] = noise_table(formulation, self.settings.noise * lanes.mean_weight)
            schedules.append(Schedule(tables[self], 1, end=1, linear=lanes.linear_when_open))
        unscored = backend.full((rows,), BLOCKED)
        zeros = Batch(backend.put(np.zeros((rows, context.width), np.int8)), unscored)
        return Batch(sweep(context.off_the_clock(), zeros, schedules).x, unscored)
