"""The protocol over a user's functions. It has no kernels, so it runs as array code."""

import math
from collections.abc import Callable
from time import perf_counter

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Array, Backend, Ints
from gpugrasp.problems.custom.functions import Calls, Definition
from gpugrasp.problems.custom.moves import Edit, Exchanges, Shifts, Swaps, moves_of
from gpugrasp.problems.custom.scores import Scores
from gpugrasp.problems.custom.states import CustomState, CustomWeighted
from gpugrasp.problems.custom.tuning import tuning
from gpugrasp.protocols.model import Model, Neighbourhood, Workload
from gpugrasp.protocols.states import Partial, State, Weighted
from gpugrasp.spaces.base import Space

_PART_ENTRIES = 1 << 20  # of the neighbours that are built at once
_PART_SECONDS = 0.03  # that a slow objective may take between two looks at the clock
_SAMPLE = 61  # random solutions; a prime, so that a wrong shape is unlikely to pass for right


class CustomModel(Model):
    checks_deltas = True

    def __init__(
        self,
        space: Space,
        definition: Definition,
        maximize: bool,
        scale: float | None,
        backend: Backend,
    ) -> None:
        self.mover = moves_of(space, backend)
        super().__init__(backend, space, [Neighbourhood("move", 0, self.mover.count)])
        self.definition = definition
        self.calls = Calls(definition, backend)
        self.subset = isinstance(self.mover, Exchanges)
        self.attributes = space.n
        self.stride = self.mover.stride
        self.additions = self.mover.size if isinstance(self.mover, Exchanges) else space.n
        sample = self.mover.shown(backend.put(self.random(_SAMPLE)))
        began = perf_counter()
        self.scores = Scores(self.calls, sample, maximize, scale)
        self._solution_seconds = max(perf_counter() - began, 1e-9) / _SAMPLE
        self.work = Workload(delta=1 if definition.deltas else 4)
        constrained = self.scores.constrained
        if constrained:
            self.infeasible_from = self.scores.penalty.infeasible_from
        weighting = constrained and not definition.allowed
        self.tuning = tuning(self.size, self.additions, constrained, weighting)

    def random(self, count: int) -> Ints:
        """Solutions of all sorts: bits vary in density, from none set to all."""
        noise = rng.keys(count * self.size, 0).reshape(count, -1) >> 32
        if isinstance(self.mover, Shifts):
            if self.dtype == "int8":
                return (noise < np.linspace(0, rng.ONE, count)[:, None]).astype(np.int64)
            return noise % self.mover.values
        order = np.argsort(noise, axis=1, kind="stable")
        return (order < self.additions).astype(np.int64) if self.subset else order

    def partial(self, count: int) -> Partial:
        return CustomPartial(self, count)

    def state(self, x: Array) -> State:
        return CustomState(self, x)

    def weighted(self, x: Array) -> Weighted:
        return CustomWeighted(self, x)

    def in_parts(self, score: Callable[[Array], Array], index: Array) -> Array:
        """score(index), for moves or candidates [batch, k], a few columns at a time."""
        solutions = _PART_ENTRIES / self.size
        evaluates = self.scores.constrained or not self.definition.deltas
        if evaluates and math.isfinite(self.clock.limit):
            solutions = min(solutions, _PART_SECONDS / self._solution_seconds)
        return self.while_time_lasts(score, index, max(1, int(solutions / index.shape[0])))

    def after(self, x: Array, edit: Edit, function: Callable[[Array], Array]) -> Array:
        """function of each edited solution, as [batch, k, columns]."""
        xp = self.backend.xp
        shown = self.mover.shown(xp.reshape(self.mover.edited(x, edit), (-1, self.size)))
        return xp.reshape(function(shown), (*edit.i.shape, -1))


class CustomPartial(Partial):
    """Holds a whole solution in which some entries are settled, so that an objective for whole
    solutions can score a candidate. Slot k * choices + c gives the k-th open item its c-th value.
    """

    def __init__(self, model: CustomModel, count: int) -> None:
        self.model, self.backend = model, model.backend
        backend = model.backend
        rows = model.backend.full((count, 1), 0)
        self.x = rows + model.mover.first()
        self.settled = backend.full((count, model.size), 0)
        self.items = rows + backend.arange(model.size)
        self.values = rows + backend.arange(model.mover.values)
        self.left, self.missing = model.size, model.additions
        self._count()

    def _count(self) -> None:
        mover = self.model.mover
        self.choices = (
            1 if self.model.subset else self.left if isinstance(mover, Swaps) else mover.values
        )
        self.width = self.left * self.choices if self.missing else 0
        self.count = self.backend.full((self.x.shape[0],), self.width)

    def _candidates(self, slots: Array) -> tuple[Array, Array]:
        backend = self.backend
        item = backend.pick(self.items, slots // self.choices)
        if not self.model.subset:
            return item, backend.pick(self.values, slots % self.choices)
        return item, slots * 0 + backend.xp.argmax(self.x - self.settled, axis=1)[:, None]

    def element(self, slots: Array) -> Array:
        item, value = self._candidates(slots)
        return item if self.model.subset else item * self.model.mover.values + value

    def greedy(self, slots: Array) -> Array:
        return self.model.in_parts(self._greedy, slots)

    def _greedy(self, slots: Array) -> Array:
        model, scores = self.model, self.model.scores
        item, value = self._candidates(slots)
        if model.definition.greedy:
            return scores.costs(model.calls("greedy", *self._shown(item, value)), "greedy")
        edit = model.mover.setting(self.x, item, value)
        cost = scores.costs(model.after(self.x, edit, scores.values)[:, :, 0])
        if not scores.constrained:
            return cost
        excess = self.backend.xp.sum(model.after(self.x, edit, scores.violations), axis=2)
        return scores.penalty(self.backend, cost, excess)

    def _shown(self, item: Array, value: Array) -> tuple[Array, ...]:
        """What is settled, with -1 for the rest, and the candidates."""
        xp, pick = self.backend.xp, self.backend.pick
        if not self.model.subset:
            return xp.where(self.settled == 1, self.x, -1), item, value
        chosen = xp.argsort(-self.settled, axis=1, stable=True)[:, : self.model.additions]
        return xp.where(pick(self.settled, chosen) == 1, chosen, -1), item

    def add(self, slot: Array, active: Array) -> None:
        """Every row has the same number of steps, so all are active."""
        backend, kind, (item, value) = (
            self.backend,
            self.model.mover,
            self._candidates(slot[:, None]),
        )
        self.x = kind.edited(self.x, kind.setting(self.x, item, value))[:, 0, :]
        backend.assign(self.settled, item[:, 0], backend.full(slot.shape, 1))
        self.left = self.left - 1
        self.missing = self.missing - 1
        backend.assign(self.items, slot // self.choices, backend.copy(self.items[:, self.left]))
        if isinstance(kind, Swaps):
            backend.assign(
                self.values, slot % self.choices, backend.copy(self.values[:, self.left])
            )
        self._count()

    def solutions(self) -> Array:
        return self.backend.cast(self.x, self.model.dtype)
