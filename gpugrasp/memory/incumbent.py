"""The best solution so far, and how it was reached."""

from gpugrasp.backends.arrays import BLOCKED, Host
from gpugrasp.context import Context
from gpugrasp.problems.protocol import Problem
from gpugrasp.result import Improvement


class Incumbent:
    x: Host

    def __init__(self, problem: Problem, context: Context) -> None:
        self._problem, self._context = problem, context
        self._sign = -1 if problem.sense == "maximize" else 1
        self.cost = BLOCKED
        self.history: list[Improvement] = []

    def offer(self, x: Host, cost: int, phase: str) -> None:
        if cost >= self.cost and self.history:
            return
        self.cost, model = cost, self._context.model
        objective: float | None = model.objective(cost) if cost != BLOCKED else None
        if objective is None:
            objective = self._problem.evaluate(model.decode(x))
        # A lower cost in fixed point may, by rounding, be no better on the user's data.
        if not self.history or not self.reaches(objective):
            self.x = x.copy()
            seconds = self._context.clock.elapsed()
            self.history.append(Improvement(seconds, self._context.round, objective, phase))

    def reaches(self, target: float, tolerance: float = 0) -> bool:
        objective = self.history[-1].objective
        slack = tolerance * abs(target) if isinstance(objective, float) else 0
        return self._sign * (objective - target) <= slack
