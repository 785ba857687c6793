"""The best solution so far of each instance, and how it was reached."""

from collections.abc import Sequence

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.core import queries
from gpugrasp.core.context import Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem
from gpugrasp.engine.memory.pool import with_width
from gpugrasp.result import Improvement

_TARGET_TOLERANCE = 1e-12  # for real weights, whose sum depends on its order


class Incumbents:
    """Until a solution is feasible, `x` is the least infeasible one and the history is empty."""

    def __init__(self, problems: Sequence[Problem], context: Context, target: float | None) -> None:
        self._problems = problems
        self._formulations = context.formulations
        self._target = target
        count = len(problems)
        self.x: Host = np.zeros((count, context.width), context.formulation.space.dtype)
        self.cost: Ints = np.full(count, BLOCKED + 1)  # even an unscored solution beats none
        self.round: Ints = np.zeros(count, np.int64)  # of the last fall in cost
        self.on_target = np.zeros(count, bool)
        self.history: list[list[Improvement]] = [[] for _ in problems]
        # The last feasible solution of each instance that its problem scored, with its objective.
        self._scored: dict[int, tuple[Ints, int | float]] = {}

    def resize(self, formulations: Sequence[Formulation]) -> None:
        self._formulations = list(formulations)
        self.x = with_width(self.x, max(formulation.size for formulation in formulations))

    def offer(self, context: Context, x: Host, cost: Ints, phase: str) -> None:
        """One candidate for each instance of the context."""
        instances = context.instances
        seconds = context.clock.elapsed()
        for at in np.flatnonzero(
            (cost < self.cost[instances]) & ~self.on_target[instances]
        ).tolist():
            instance = instances[at]
            self.cost[instance], self.round[instance] = cost[at], context.round
            objective = self._objective(instance, x[at], int(cost[at]))
            history = self.history[instance]
            # A lower cost in fixed point may, by rounding, be no better on the user's data.
            if history and (objective is None or self.reaches(instance, objective)):
                continue
            self.x[instance] = x[at]
            if objective is not None:
                history.append(Improvement(seconds, context.round, objective, phase))
                self.note_target(instance)

    def found(self, instance: int) -> bool:
        return bool(self.cost[instance] <= BLOCKED)

    def note_target(self, instance: int) -> None:
        if self._target is not None and self.history[instance]:
            self.on_target[instance] = self.reaches(instance, self._target, _TARGET_TOLERANCE)

    def reaches(self, instance: int, target: float, tolerance: float = 0) -> bool:
        objective = self.history[instance][-1].objective
        slack = tolerance * abs(target) if isinstance(objective, float) else 0
        sign = -1 if self._problems[instance].sense == "maximize" else 1
        return sign * (objective - target) <= slack

    def is_better(self, instance: int, objective: float) -> bool:
        """Whether it beats the last objective of the history by more than rounding."""
        return not self.reaches(instance, objective, _TARGET_TOLERANCE)

    def _objective(self, instance: int, x: Host, cost: int) -> float | None:
        """None if the solution is infeasible."""
        formulation = self._formulations[instance]
        problem = self._problems[instance]
        if cost < BLOCKED:
            if cost >= formulation.infeasible_from:
                return None
            if (exact := formulation.scale.objective(cost)) is not None:
                return exact
        solution = formulation.decode(x[: formulation.size])
        if (objective := queries.feasible_objective(problem, solution)) is not None:
            self._scored[instance] = solution, objective
        return objective

    def known_objective(self, instance: int, solution: Ints) -> int | float | None:
        """The objective, if the problem itself has just found this solution feasible."""
        scored, objective = self._scored.get(instance, ((), None))
        return objective if np.array_equal(scored, solution) else None
