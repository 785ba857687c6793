"""The quadratic assignment problem, as the user states it."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, cast

import numpy as np

from gpugrasp.backends.arrays import LIMIT, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.problem import Problem, abridged
from gpugrasp.data import frames, inputs
from gpugrasp.data.axes import Axis
from gpugrasp.data.labels import Labels
from gpugrasp.data.matrices import numbers, widened
from gpugrasp.errors import InputError, check_flag
from gpugrasp.problems.qap.flows import check_overflow, in_integers
from gpugrasp.problems.qap.formulation import QapFormulation
from gpugrasp.spaces.permutation import PermutationSpace, PlacementSpace

_NO_LINEAR_COSTS = np.zeros((1, 1), int)


def square_matrix(data: Any, name: str) -> tuple[Host, Labels | None]:
    values, labels = frames.split_square(data, name)
    matrix = widened(numbers(inputs.dense(values, name), name, 2))
    if matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} must be square and not empty, but has shape {matrix.shape}")
    return matrix, labels


class QAP(Problem):
    """Give each item its own place p[i], to minimise the sum of flow[i, j] * distance[p[i], p[j]].

    Parameters
    ----------
    flow
        A square matrix over the items. It need not be symmetric, or have a zero diagonal.
    distance
        The same, over the places. There may be more places than items.
    fixed
        The places that some items must have, by label or by index.
    labels
        Names for the items.
    place_labels
        Names for the places.
    maximize
        Whether to seek the largest sum instead.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(QAP([[0, 5], [1, 0]], [[0, 3], [2, 0]])).objective
    13
    """

    kind = "qap"

    def __init__(
        self,
        flow: Any,
        distance: Any,
        *,
        fixed: Mapping[Any, Any] | Iterable[tuple[Any, Any]] | None = None,
        labels: Iterable[Hashable] | None = None,
        place_labels: Iterable[Hashable] | None = None,
        maximize: bool = False,
        name: str | None = None,
    ) -> None:
        self.name = name
        check_flag("maximize", maximize)
        self.sense = "maximize" if maximize else "minimize"
        self._flow, items = square_matrix(flow, "flow")
        self._distance, places = square_matrix(distance, "distance")
        self.n = n = len(self._flow)
        place_count = len(self._distance)
        if n > place_count:
            raise InputError(
                f"flow has shape {self._flow.shape}, but distance {self._distance.shape}, so "
                "there are more items than places"
            )
        check_overflow(self._flow, self._distance, _NO_LINEAR_COSTS)
        self._space = PermutationSpace(n) if n == place_count else PlacementSpace(n, place_count)
        item_axis = Axis.of(n, labels, items)
        place_axis = Axis.of(place_count, place_labels, places, "place_labels")
        self._targets = place_axis.labels
        self.labels = item_axis.labels or (self._targets and range(n))
        self._fixed = np.full(n, -1)  # This has each item's place, or -1 if it is free.
        if fixed is not None:
            self._fix_items(fixed, item_axis, place_axis)

    def _fix_items(self, fixed: Any, items: Axis, places: Axis) -> None:
        try:
            pairs = [(i, p) for i, p in (fixed.items() if hasattr(fixed, "items") else fixed)]
        except (TypeError, ValueError):
            raise InputError(f"fixed must map items to places, not be {fixed!r}") from None
        item_indices = items.positions([item for item, _ in pairs], "fixed")
        place_indices = places.positions([place for _, place in pairs], "fixed")
        for (item, place), i, p in zip(pairs, item_indices, place_indices, strict=True):
            if self._fixed[i] >= 0 or p in self._fixed:
                raise InputError(f"fixed uses item {item!r} or place {place!r} twice")
            self._fixed[i] = p

    def _objective(self, solution: Ints) -> int | float:
        return cast(int | float, (self._flow * self._distance[solution][:, solution]).sum().item())

    def _violations(self, solution: Ints) -> list[str]:
        wrong = np.flatnonzero((self._fixed >= 0) & (solution != self._fixed))
        messages = (
            f"item {i} is in place {solution[i]}, but is fixed to {self._fixed[i]}" for i in wrong
        )
        return abridged(messages, len(wrong))

    def _data(self) -> tuple[Any, ...]:
        return self._flow, self._distance, self._fixed

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> QapFormulation:
        flow, distance, _, unit = in_integers(
            self._flow, self._distance, _NO_LINEAR_COSTS, [LIMIT / 4]
        )
        sign = -1 if self.sense == "maximize" else 1
        return QapFormulation(sign * flow, distance, self._fixed, sign * unit, backend)

    def __repr__(self) -> str:
        return f"<QAP {self.name or 'instance'}: {self.n} items>"
