"""The best solution so far of each instance, and how it was reached."""

from collections.abc import Sequence

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.context import Context
from gpugrasp.memory.pool import with_width
from gpugrasp.problems.protocol import Model, Problem
from gpugrasp.result import Improvement

_TARGET_TOLERANCE = 1e-12  # for real weights, whose sum depends on its order


class Incumbents:
    """Until a solution is feasible, `x` is the least infeasible one and the history is empty."""

    def __init__(self, problems: Sequence[Problem], context: Context, target: float | None) -> None:
        self._problems, self._models, self._target = problems, context.models, target
        count = len(problems)
        self.x: Host = np.zeros((count, context.width), context.model.dtype)
        self.cost: Ints = np.full(count, BLOCKED + 1)  # even an unscored solution beats none
        self.round: Ints = np.zeros(count, np.int64)  # of the last fall in cost
        self.on_target = np.zeros(count, bool)
        self.history: list[list[Improvement]] = [[] for _ in problems]

    def resize(self, models: Sequence[Model]) -> None:
        self._models = list(models)
        self.x = with_width(self.x, max(model.size for model in models))

    def offer(self, context: Context, x: Host, cost: Ints, phase: str) -> None:
        """One candidate for each instance of the context."""
        members, seconds = context.members, context.clock.elapsed()
        for at in np.flatnonzero((cost < self.cost[members]) & ~self.on_target[members]).tolist():
            member = members[at]
            self.cost[member], self.round[member] = cost[at], context.round
            objective, history = self._objective(member, x[at], int(cost[at])), self.history[member]
            # A lower cost in fixed point may, by rounding, be no better on the user's data.
            if history and (objective is None or self.reaches(member, objective)):
                continue
            self.x[member] = x[at]
            if objective is not None:
                history.append(Improvement(seconds, context.round, objective, phase))
                self.note_target(member)

    def found(self, member: int) -> bool:
        return bool(self.cost[member] <= BLOCKED)

    def note_target(self, member: int) -> None:
        if self._target is not None and self.history[member]:
            self.on_target[member] = self.reaches(member, self._target, _TARGET_TOLERANCE)

    def reaches(self, member: int, target: float, tolerance: float = 0) -> bool:
        objective = self.history[member][-1].objective
        slack = tolerance * abs(target) if isinstance(objective, float) else 0
        sign = -1 if self._problems[member].sense == "maximize" else 1
        return sign * (objective - target) <= slack

    def _objective(self, member: int, x: Host, cost: int) -> float | None:
        """None if the solution is infeasible."""
        model, problem = self._models[member], self._problems[member]
        if cost < BLOCKED:
            if cost >= model.bar:
                return None
            if (exact := model.objective(cost)) is not None:
                return exact
        solution = model.decode(x[: model.size])
        return None if problem._violations(solution) else problem._objective(solution)
