"""Runs a user's strategy as a step of a round: one instance at a time, with its output checked.

The other steps still run as kernels, and are still shared by all the instances of a group.
"""

from typing import Any

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.core.context import Batch, Context
from gpugrasp.strategies.base import Construction, LocalSearch, Relinking
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.steps import (
    BuiltInConstruction,
    BuiltInRelinking,
    BuiltInSearch,
    ConstructionStep,
    RelinkingStep,
    SearchStep,
    Step,
    step_for,
)
from gpugrasp.strategies.toolbox import Toolbox


class UsersStep(Step[Any]):
    """Two of these are equal if they hold the same object, which need not be hashable."""

    algorithms = ("Score",)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UsersStep) and other.settings is self.settings

    def __hash__(self) -> int:
        return id(self.settings)

    def _call(self, context: Context, method: str, rows: int, *inputs: Array) -> Batch:
        """Gives the method scored copies of the inputs or, if there are none, a number of rows."""
        backend = context.backend
        each = rows // len(context.formulations)
        x = backend.full((rows, context.width), 0, context.formulation.space.dtype)
        cost = backend.full((rows,), 0)
        for at, alone in enumerate(context.per_instance()):
            tools = Toolbox(alone)
            own = slice(at * each, (at + 1) * each)
            copies: list[Any] = [
                score(alone, backend.copy(given[own, : alone.width])) for given in inputs
            ]
            output = getattr(self.settings, method)(tools, *copies or [each])
            origin = f"{type(self.settings).__name__}.{method}"
            found = tools._scored(getattr(output, "x", output), each, origin)
            x[own, : alone.width] = found.x
            cost[own] = found.cost
        return Batch(x, cost)


class UsersConstructionStep(UsersStep, ConstructionStep[Construction]):
    def construct(self, context: Context, parameters: Ints) -> Batch:
        return self._call(context, "build", len(parameters))


class UsersSearchStep(UsersStep, SearchStep[LocalSearch]):
    def improve(self, context: Context, batch: Batch) -> Batch:
        return self._call(context, "improve", len(batch), batch.x)


class UsersRelinkingStep(UsersStep, RelinkingStep[Relinking]):
    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        aligned = context.formulation.space.align(context.backend, batch.x, guides.x, context.sizes)
        return self._call(context, "relink", len(batch), batch.x, aligned)


_ROLES: dict[str, tuple[type, str, type[UsersStep]]] = {
    "construction": (BuiltInConstruction, "build", UsersConstructionStep),
    "local_search": (BuiltInSearch, "improve", UsersSearchStep),
    "relinking": (BuiltInRelinking, "relink", UsersRelinkingStep),
}


def as_step(role: str, strategy: Any) -> Any:
    """A built-in strategy runs as its own step, unless a subclass has replaced its method."""
    built_in, method, wrapper = _ROLES[role]
    if getattr(type(strategy), method) is getattr(built_in, method):
        return step_for(strategy)
    return wrapper(strategy)
