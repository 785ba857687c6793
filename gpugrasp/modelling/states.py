"""Whole solutions of a user's problem. Costs always come from the objective itself."""

from collections.abc import Callable

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.states import State, Weighted
from gpugrasp.core.tuning import TabuTuning
from gpugrasp.errors import InputError
from gpugrasp.modelling.evaluator import Evaluator
from gpugrasp.modelling.moves import Edit

_STEEPEST = constant("modelling/formulation.h", "kSteepest")


def weight_limits(evaluator: Evaluator) -> tuple[int, int]:
    """A constraint's first weight, and its heaviest."""
    heaviest = (1 << 59) // _STEEPEST // max(len(evaluator.scores.factors), 1)
    return min(max(16, evaluator.scores.typical >> 9), heaviest), heaviest


class CustomState(State):
    """Each move that is taken is checked against the objective."""

    def __init__(self, evaluator: Evaluator, x: Array, clock: Clock) -> None:
        self._clock = clock
        self.evaluator, self.backend = evaluator, evaluator.backend
        self._load(evaluator.backend.cast(x))
        # Real sums depend on their order. A gain must exceed the largest error seen so far, or
        # a search could circle on a plateau for ever.
        self._noise = self.backend.xp.zeros_like(self._value)

    def _load(self, entries: Array) -> None:
        evaluator, xp = self.evaluator, self.backend.xp
        self._entries = entries
        self.x = self.backend.cast(entries, evaluator.dtype)
        self._shown = evaluator.mover.shown(entries)
        self._value = evaluator.scores.values(self._shown)
        self.objective = evaluator.scores.costs(self._value)
        self.excess = evaluator.scores.violations(self._shown)
        self.cost = evaluator.scores.penalty(
            self.backend, self.objective, xp.sum(self.excess, axis=1)
        )

    def _over(self, moves: Array | None, score: Callable[[Edit], Array]) -> Array:
        """score(edit) for the moves, or for all, in parts between which the clock is read."""
        evaluator = self.evaluator
        rows = self.x.shape[0]
        if moves is None:
            moves = self.backend.xp.broadcast_to(
                self.backend.arange(evaluator.mover.count), (rows, evaluator.mover.count)
            )
        return evaluator.in_parts(
            lambda part: score(evaluator.mover.edit(self._entries, part)), moves, self._clock
        )

    def _predicted(self, edit: Edit) -> Array:
        """The objective after each move."""
        evaluator = self.evaluator
        if not evaluator.definition.deltas:
            return evaluator.after(self._entries, edit, evaluator.scores.values)[:, :, 0]
        changes = evaluator.calls("deltas", self._shown, *evaluator.mover.described(edit))
        return self._value[:, None] + changes

    def changes(self, edit: Edit) -> tuple[Array, Array, Array]:
        """In the objective, in each constraint's excess, and whether the move is allowed."""
        evaluator, xp = self.evaluator, self.backend.xp
        possible = self.backend.pick(self._entries, edit.j) != edit.b
        feasible = xp.all(self.excess == 0, axis=1)[:, None]
        excess = self.excess[:, None, :] * 0
        if evaluator.scores.constrained and not (evaluator.definition.allowed and xp.all(feasible)):
            after = evaluator.after(self._entries, edit, evaluator.scores.violations)
            excess = after - self.excess[:, None, :]
        if evaluator.definition.allowed:
            allowed = evaluator.calls("allowed", self._shown, *evaluator.mover.described(edit)) != 0
            possible = possible & (allowed | ~feasible)
        doubted = self._predicted(edit) + evaluator.scores.sign * self._noise[:, None]
        costs = evaluator.scores.costs(
            doubted, "deltas" if evaluator.definition.deltas else "objective"
        )
        return costs - self.objective[:, None], excess, possible

    def deltas(self, moves: Array | None = None) -> Array:

        def score(edit: Edit) -> Array:
            gains, excess, possible = self.changes(edit)
            total = self.evaluator.scores.penalty(
                self.backend, gains, self.backend.xp.sum(excess, axis=2)
            )
            return self.backend.xp.where(possible, total, BLOCKED)

        return self._over(moves, score)

    def apply(self, move: Array, active: Array) -> None:
        backend, xp, evaluator = self.backend, self.backend.xp, self.evaluator
        edit = evaluator.mover.edit(self._entries, move[:, None])
        claimed = self._predicted(edit)[:, 0]
        before, shown = self._value, self._shown
        was_feasible = xp.all(self.excess == 0, axis=1)
        moved = evaluator.mover.edited(self._entries, edit)[:, 0, :]
        self._load(backend.choose_rows(active, moved, self._entries))

        error = xp.astype(2 * xp.abs(claimed - self._value), self._noise.dtype)
        self._noise = xp.where(active, xp.maximum(self._noise, error), self._noise)
        wrong = active & evaluator.scores.disagree(claimed, self._value)
        escaped = (
            was_feasible & xp.any(self.excess > 0, axis=1) & bool(evaluator.definition.allowed)
        )
        if not xp.any(wrong | escaped):
            return
        row = int(np.argmax(backend.get(wrong | escaped)))
        described = tuple(int(part[row, 0]) for part in evaluator.mover.described(edit))
        start = np.array2string(backend.get(shown)[row], threshold=30, max_line_width=1000)
        where = f"the move {described} from the solution {start}"
        if not backend.get(wrong)[row]:
            raise InputError(
                f"infeasible move: `allowed` permits {where}, which breaks a constraint"
            )
        if not evaluator.definition.deltas:
            raise InputError(f"objective is not deterministic: it gave two values after {where}")
        said, found = (float(value[row] - before[row]) for value in (claimed, self._value))
        raise InputError(
            f"wrong delta: `deltas` gives {said:g} for {where}, "
            f"but the objective changes by {found:g}"
        )

    def inverse(self, move: Array) -> Array:
        return self.evaluator.mover.inverse(self._entries, move[:, None])[:, 0]

    def toward(self, guide: "CustomState") -> Array:
        pick, goal = self.backend.pick, guide._entries
        astray = self._entries != goal

        def leads(edit: Edit) -> Array:
            lands = (pick(goal, edit.i) == edit.a) | (pick(goal, edit.j) == edit.b)
            return self.backend.cast(lands & pick(astray, edit.i) & pick(astray, edit.j))

        return self._over(None, leads) == 1

    def _expiry(self, edit: Edit, until: Array) -> Array:
        return self.backend.xp.maximum(
            self.backend.pick(until, edit.i), self.backend.pick(until, edit.j)
        )

    def expiry(self, until: Array, now: int) -> Array:
        return self._over(None, lambda edit: self._expiry(edit, until))

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        edit = self.evaluator.mover.edit(self._entries, move[:, None])
        for entry in (edit.i, edit.j):
            self.backend.assign_where(until, entry[:, 0], time, active)


class CustomWeighted(CustomState, Weighted):
    """Tabu search on objective + weight * excess. A constraint's weight rises while it is broken,
    and all fall while none is."""

    def __init__(self, evaluator: Evaluator, x: Array, clock: Clock, tabu: TabuTuning) -> None:
        super().__init__(evaluator, x, clock)
        self._tabu = tabu
        first, self._heaviest = weight_limits(evaluator)
        self.weights = self.excess * 0 + first
        self.until = evaluator.backend.full(x.shape, 0)

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp = self.backend, self.backend.xp
        tenure, jitter = self._tabu.tenure, self._tabu.jitter

        def score(edit: Edit) -> Array:
            gains, excess, possible = self.changes(edit)
            mended = xp.all(excess + self.excess[:, None, :] == 0, axis=2)
            record = mended & (gains < (best - self.objective)[:, None])
            weighted = self.weights[:, None, :] * backend.clip(excess, -_STEEPEST, _STEEPEST)
            values = xp.where(record, gains - (1 << 60), gains + xp.sum(weighted, axis=2))
            free = record | (self._expiry(edit, self.until) <= step)
            return xp.where(possible & free, values, BLOCKED)

        least, move = best_after(backend, self._over(None, score), rng.draw(key, step, 0))
        time = step + 2 + tenure + rng.portion(jitter + 1, rng.draw(key, step, 1))
        self.forbid(move, self.until, time, least != BLOCKED)
        self.apply(move, least != BLOCKED)
        broken = self.excess > 0
        weights = self.weights
        falling = xp.where(xp.any(broken, axis=1)[:, None], weights, weights - (weights >> 2))
        changed = xp.where(broken, weights + (weights >> 1), falling)
        self.weights = backend.clip(changed, 4, self._heaviest)
