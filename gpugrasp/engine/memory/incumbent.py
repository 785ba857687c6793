"""The best solution so far of each instance, and the history of its improvements."""

from collections.abc import Sequence

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.core import queries
from gpugrasp.core.context import Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem
from gpugrasp.result import Improvement

_TOLERANCE = 1e-12  # A sum of real weights depends on its order by about this share.


class Incumbents:
    """Until a solution is feasible, `x` is the least infeasible one and the history is empty."""

    def __init__(
        self, problems: Sequence[Problem], formulations: list[Formulation], target: float | None
    ) -> None:
        self._problems = problems
        self._formulations = formulations  # The group replaces revised ones within this list.
        self._target = target
        count = len(problems)
        width = max(formulation.size for formulation in formulations)
        self.x: Host = np.zeros((count, width), formulations[0].space.dtype)
        self.cost: Ints = np.full(count, BLOCKED + 1)  # Even an unscored solution beats none.
        self.round: Ints = np.zeros(count, np.int64)  # The cost last fell in this round.
        self.on_target = np.zeros(count, bool)
        self.history: list[list[Improvement]] = [[] for _ in problems]
        # This holds each instance's last feasible solution that its problem evaluated, with the
        # objective, so that a slow objective is not evaluated again after the time limit.
        self._evaluated: dict[int, tuple[Ints, int | float]] = {}

    def solution(self, instance: int) -> Ints:
        formulation = self._formulations[instance]
        return formulation.decode(self.x[instance, : formulation.size])

    def update(self, context: Context, x: Host, cost: Ints, phase: str) -> None:
        """Considers one candidate for each instance of the context."""
        instances = context.instances
        seconds = context.clock.elapsed()
        improved = (cost < self.cost[instances]) & ~self.on_target[instances]
        for at in np.flatnonzero(improved).tolist():
            instance = instances[at]
            self.cost[instance], self.round[instance] = cost[at], context.round
            objective = self._feasible_objective(instance, x[at], int(cost[at]))
            history = self.history[instance]
            # A lower cost in fixed point may, by rounding, be no better on the user's data.
            if history and (objective is None or self.reaches(instance, objective, 0)):
                continue
            self.x[instance] = x[at]
            if objective is not None:
                history.append(Improvement(seconds, context.round, objective, phase))
                self.note_target(instance)

    def found(self, instance: int) -> bool:
        return bool(self.cost[instance] <= BLOCKED)

    def note_target(self, instance: int) -> None:
        if self._target is not None and self.history[instance]:
            self.on_target[instance] = self.reaches(instance, self._target)

    def reaches(self, instance: int, target: float, tolerance: float = _TOLERANCE) -> bool:
        """Tells whether the last objective of the history is as good as the target."""
        objective = self.history[instance][-1].objective
        slack = tolerance * abs(target) if isinstance(objective, float) else 0
        sign = -1 if self._problems[instance].sense == "maximize" else 1
        return sign * (objective - target) <= slack

    def _feasible_objective(self, instance: int, x: Host, cost: int) -> float | None:
        formulation = self._formulations[instance]
        if cost < BLOCKED:
            if cost >= formulation.infeasible_from:
                return None
            if (exact := formulation.scale.objective(cost)) is not None:
                return exact
        solution = formulation.decode(x[: formulation.size])
        if (
            objective := queries.feasible_objective(self._problems[instance], solution)
        ) is not None:
            self._evaluated[instance] = solution, objective
        return objective

    def known_objective(self, instance: int, solution: Ints) -> int | float | None:
        """Returns the objective, if the problem itself has just found this solution feasible."""
        evaluated, objective = self._evaluated.get(instance, ((), None))
        return objective if np.array_equal(evaluated, solution) else None
