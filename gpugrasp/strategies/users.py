"""Runs a user's strategy as a step of a round: one instance at a time, with its output checked.

The other steps of the round stay fused, and are still shared by all the instances of a group.
"""

from collections.abc import Callable
from typing import Any

from gpugrasp.backends.arrays import Array, Ints
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.strategies.construction.base import BuiltInConstruction
from gpugrasp.strategies.relinking.base import BuiltInRelinking
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.search.base import BuiltInSearch
from gpugrasp.strategies.toolbox import Toolbox


class _Own:
    """Two of these are equal if they hold the same object, which need not be hashable."""

    def __init__(self, strategy: Any) -> None:
        self.strategy = strategy

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Own) and other.strategy is self.strategy

    def __hash__(self) -> int:
        return id(self.strategy)

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return ("Score",)

    def _for_each_instance(
        self, context: Context, rows: int, method: str, arguments: Callable[[Toolbox, slice], Any]
    ) -> Batch:
        backend = context.backend
        each = rows // len(context.formulations)
        x = backend.full((rows, context.width), 0, context.formulation.dtype)
        cost = backend.full((rows,), 0)
        for at, alone in enumerate(context.apart()):
            tools = Toolbox(alone)
            own = slice(at * each, (at + 1) * each)
            given = getattr(self.strategy, method)(tools, *arguments(tools, own))
            origin = f"{type(self.strategy).__name__}.{method}"
            found = tools._scored(getattr(given, "x", given), each, origin)
            x[own, : alone.width] = found.x
            cost[own] = found.cost
        return Batch(x, cost)


def _rows(tools: Toolbox, x: Array, rows: slice) -> Batch:
    """A scored copy, which the user's code is free to change."""
    return score(tools._context, tools._context.backend.copy(x[rows, : tools.size]))


class OwnConstruction(_Own, BuiltInConstruction):
    def _levels(self, formulation: Formulation) -> list[int]:
        return [0]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        count = len(parameters) // len(context.formulations)
        return self._for_each_instance(context, len(parameters), "build", lambda *_: [count])


class OwnSearch(_Own, BuiltInSearch):
    def _improve(self, context: Context, batch: Batch) -> Batch:
        def arguments(tools: Toolbox, rows: slice) -> list[Batch]:
            return [_rows(tools, batch.x, rows)]

        return self._for_each_instance(context, len(batch), "improve", arguments)


class OwnRelinking(_Own, BuiltInRelinking):
    def _relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        aligned = context.align(batch.x, guides.x)

        def arguments(tools: Toolbox, rows: slice) -> list[Batch]:
            return [_rows(tools, batch.x, rows), _rows(tools, aligned, rows)]

        return self._for_each_instance(context, len(batch), "relink", arguments)


_ROLES: dict[str, tuple[type, str, type[_Own]]] = {
    "construction": (BuiltInConstruction, "build", OwnConstruction),
    "local_search": (BuiltInSearch, "improve", OwnSearch),
    "relinking": (BuiltInRelinking, "relink", OwnRelinking),
}


def as_step(role: str, strategy: Any) -> Any:
    """A built-in strategy is its own step, unless a subclass has replaced its public method."""
    built_in, method, wrapper = _ROLES[role]
    if getattr(type(strategy), method) is getattr(built_in, method):
        return strategy
    return wrapper(strategy)


def users_strategy(step: object) -> Any:
    """The strategy that the step runs, if a user wrote it."""
    return step.strategy if isinstance(step, _Own) else None
