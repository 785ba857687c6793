"""Runs a user's strategy as a step of a round: one instance at a time, with its output checked.

The other steps of the round stay fused, and are still shared by all the instances of a group.
"""

from collections.abc import Callable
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

    def _for_each_instance(
        self, context: Context, rows: int, method: str, arguments: Callable[[Toolbox, slice], Any]
    ) -> Batch:
        each = rows // len(context.formulations)
        x = context.backend.full((rows, context.width), 0, context.formulation.space.dtype)
        cost = context.backend.full((rows,), 0)
        for at, alone in enumerate(context.per_instance()):
            tools = Toolbox(alone)
            own = slice(at * each, (at + 1) * each)
            given = getattr(self.settings, method)(tools, *arguments(tools, own))
            origin = f"{type(self.settings).__name__}.{method}"
            found = tools._scored(getattr(given, "x", given), each, origin)
            x[own, : alone.width] = found.x
            cost[own] = found.cost
        return Batch(x, cost)


def _rows(tools: Toolbox, x: Array, rows: slice) -> Batch:
    """A scored copy, which the user's code is free to change."""
    return score(tools._context, tools._context.backend.copy(x[rows, : tools.size]))


class UsersConstructionStep(UsersStep, ConstructionStep[Construction]):
    def construct(self, context: Context, parameters: Ints) -> Batch:
        count = len(parameters) // len(context.formulations)
        return self._for_each_instance(context, len(parameters), "build", lambda *_: [count])


class UsersSearchStep(UsersStep, SearchStep[LocalSearch]):
    def improve(self, context: Context, batch: Batch) -> Batch:
        def arguments(tools: Toolbox, rows: slice) -> list[Batch]:
            return [_rows(tools, batch.x, rows)]

        return self._for_each_instance(context, len(batch), "improve", arguments)


class UsersRelinkingStep(UsersStep, RelinkingStep[Relinking]):
    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        aligned = context.formulation.space.align(context.backend, batch.x, guides.x, context.sizes)

        def arguments(tools: Toolbox, rows: slice) -> list[Batch]:
            return [_rows(tools, batch.x, rows), _rows(tools, aligned, rows)]

        return self._for_each_instance(context, len(batch), "relink", arguments)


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
