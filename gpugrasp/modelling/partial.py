"""Solutions of a user's problem under construction."""

from gpugrasp.backends.arrays import Array
from gpugrasp.backends.clock import Clock
from gpugrasp.core.states import Partial
from gpugrasp.modelling.evaluator import Evaluator
from gpugrasp.modelling.moves import Swaps


class CustomPartial(Partial):
    """Holds a whole solution in which some entries are settled, so that an objective for whole
    solutions can score a candidate. Slot k * choices + c gives the k-th open item its c-th value.
    """

    def __init__(self, evaluator: Evaluator, count: int, clock: Clock) -> None:
        self._clock = clock
        self.evaluator, self.backend = evaluator, evaluator.backend
        backend = evaluator.backend
        rows = evaluator.backend.full((count, 1), 0)
        self.x = rows + evaluator.mover.first()
        self.settled = backend.full((count, evaluator.size), 0)
        self.items = rows + backend.arange(evaluator.size)
        self.values = rows + backend.arange(evaluator.mover.values)
        self.left, self.missing = evaluator.size, evaluator.additions
        self._count()

    def _count(self) -> None:
        self.choices = (
            1
            if self.evaluator.subset
            else self.left
            if isinstance(self.evaluator.mover, Swaps)
            else self.evaluator.mover.values
        )
        self.width = self.left * self.choices if self.missing else 0
        self.count = self.backend.full((self.x.shape[0],), self.width)

    def _candidates(self, slots: Array) -> tuple[Array, Array]:
        backend = self.backend
        item = backend.pick(self.items, slots // self.choices)
        if not self.evaluator.subset:
            return item, backend.pick(self.values, slots % self.choices)
        return item, slots * 0 + backend.xp.argmax(self.x - self.settled, axis=1)[:, None]

    def element(self, slots: Array) -> Array:
        item, value = self._candidates(slots)
        return item if self.evaluator.subset else item * self.evaluator.mover.values + value

    def greedy(self, slots: Array) -> Array:
        return self.evaluator.in_parts(self._greedy, slots, self._clock)

    def _greedy(self, slots: Array) -> Array:
        evaluator, scores = self.evaluator, self.evaluator.scores
        item, value = self._candidates(slots)
        if evaluator.definition.greedy:
            return scores.costs(evaluator.calls("greedy", *self._shown(item, value)), "greedy")
        edit = evaluator.mover.setting(self.x, item, value)
        cost = scores.costs(evaluator.after(self.x, edit, scores.values)[:, :, 0])
        if not scores.constrained:
            return cost
        excess = self.backend.xp.sum(evaluator.after(self.x, edit, scores.violations), axis=2)
        return scores.penalty(self.backend, cost, excess)

    def _shown(self, item: Array, value: Array) -> tuple[Array, ...]:
        """What is settled, with -1 for the rest, and the candidates."""
        xp, pick = self.backend.xp, self.backend.pick
        if not self.evaluator.subset:
            return xp.where(self.settled == 1, self.x, -1), item, value
        chosen = xp.argsort(-self.settled, axis=1, stable=True)[:, : self.evaluator.additions]
        return xp.where(pick(self.settled, chosen) == 1, chosen, -1), item

    def add(self, slot: Array, active: Array) -> None:
        backend, kind, (item, value) = (
            self.backend,
            self.evaluator.mover,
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
        return self.backend.cast(self.x, self.evaluator.dtype)
