"""Partial and whole solutions of a user's problem, and a tabu search with constraint weights.

A partial solution is always a whole one in which some entries are settled, so that an objective
for whole solutions can evaluate a candidate.

A state's cost always comes from the objective itself, and never from a sum of deltas. Each move
that is applied is checked against it.

The weighted search is our own variant of tabu search with strategic oscillation (Glover and Laguna,
1997). It minimises objective + weight * violation. A constraint's weight rises while it is
violated, and all fall while none is. The kernel twin is kernels/modelling/formulation.h.
"""

from collections.abc import Callable

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import BLOCKED, Array
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.clock import Clock
from gpugrasp.core.states import Partial, State, Weighted
from gpugrasp.core.tuning import TabuTuning
from gpugrasp.errors import InputError
from gpugrasp.modelling.evaluator import Evaluator
from gpugrasp.modelling.moves import Edit, Swaps
from gpugrasp.modelling.scores import LARGEST_CHANGE


class CustomPartial(Partial):
    """Slot k * choices + c gives the k-th open item its c-th value."""

    def __init__(self, evaluator: Evaluator, count: int, clock: Clock) -> None:
        self._clock = clock
        self.evaluator = evaluator
        self.backend = evaluator.backend
        rows = self.backend.full((count, 1), 0)
        self.x = rows + evaluator.moves.first()
        self.settled = self.backend.full(self.x.shape, 0)
        self.items = rows + self.backend.arange(evaluator.space.n)
        self.options = rows + self.backend.arange(evaluator.space.values)
        self.left = evaluator.space.n
        self._count_candidates()

    def _count_candidates(self) -> None:
        evaluator = self.evaluator
        values = self.left if isinstance(evaluator.moves, Swaps) else evaluator.space.values
        self.choices = 1 if evaluator.is_subset else values
        self.width = (
            self.left * self.choices if evaluator.space.n - self.left < evaluator.shape.n else 0
        )
        self.count = self.backend.full((self.x.shape[0],), self.width)

    def _candidates(self, slots: Array) -> tuple[Array, Array]:
        """Returns the items and their values. In a subset, a value is the member that leaves."""
        item = self.backend.pick(self.items, slots // self.choices)
        if self.evaluator.is_subset:
            return item, slots * 0 + self.backend.xp.argmax(self.x - self.settled, axis=1)[:, None]
        return item, self.backend.pick(self.options, slots % self.choices)

    def element(self, slots: Array) -> Array:
        item, value = self._candidates(slots)
        return item if self.evaluator.is_subset else item * self.evaluator.space.values + value

    def greedy(self, slots: Array) -> Array:
        return self.evaluator.in_parts(self._greedy, slots, self._clock)

    def _greedy(self, slots: Array) -> Array:
        evaluator, scores = self.evaluator, self.evaluator.scores
        item, value = self._candidates(slots)
        if "greedy" in evaluator.roles:
            return scores.costs(evaluator.calls("greedy", *self._shown(item, value)), "greedy")
        edit = evaluator.moves.assigning(self.x, item, value)
        cost = scores.costs(evaluator.after(self.x, edit, scores.values)[:, :, 0])
        if not scores.constrained:
            return cost
        violation = self.backend.xp.sum(evaluator.after(self.x, edit, scores.violations), axis=2)
        return scores.penalty(self.backend, cost, violation)

    def _shown(self, item: Array, value: Array) -> tuple[Array, ...]:
        """Returns the arguments of the user's `greedy`, in which -1 marks an unsettled entry."""
        xp = self.backend.xp
        if not self.evaluator.is_subset:
            return xp.where(self.settled == 1, self.x, -1), item, value
        chosen = xp.argsort(-self.settled, axis=1, stable=True)[:, : self.evaluator.shape.n]
        return xp.where(self.backend.pick(self.settled, chosen) == 1, chosen, -1), item

    def add(self, slot: Array, active: Array) -> None:
        backend, moves = self.backend, self.evaluator.moves
        item, value = self._candidates(slot[:, None])
        self.x = moves.edited(self.x, moves.assigning(self.x, item, value))[:, 0, :]
        backend.assign(self.settled, item[:, 0], backend.full(slot.shape, 1))
        self.left -= 1
        backend.assign(self.items, slot // self.choices, backend.copy(self.items[:, self.left]))
        if isinstance(moves, Swaps):
            backend.assign(
                self.options, slot % self.choices, backend.copy(self.options[:, self.left])
            )
        self._count_candidates()

    def solutions(self) -> Array:
        return self.backend.cast(self.x, self.evaluator.space.dtype)


class CustomState(State):
    def __init__(self, evaluator: Evaluator, x: Array, clock: Clock) -> None:
        self._clock = clock
        self.evaluator = evaluator
        self.backend = evaluator.backend
        self._load(self.backend.cast(x))
        # Real sums depend on their order. A gain must exceed the largest error seen so far, or
        # a search could circle on a plateau for ever.
        self._margin = self.backend.xp.zeros_like(self._value)

    def _load(self, entries: Array) -> None:
        backend, scores = self.backend, self.evaluator.scores
        self._entries = entries  # This is x in 64 bits.
        self.x = backend.cast(entries, self.evaluator.space.dtype)
        self._shown = self.evaluator.moves.shown(entries)
        self._value = scores.values(self._shown)
        self.objective = scores.costs(self._value)
        self.violation = scores.violations(self._shown)  # [batch, constraints]
        self.cost = scores.penalty(backend, self.objective, backend.xp.sum(self.violation, axis=1))

    def _scan(self, moves: Array | None, score: Callable[[Edit], Array]) -> Array:
        """Computes score(edit) for the moves, or for all, and looks at the clock between parts."""
        evaluator, count = self.evaluator, self.evaluator.moves.count
        if moves is None:
            moves = self.backend.xp.broadcast_to(
                self.backend.arange(count), (self.x.shape[0], count)
            )
        return evaluator.in_parts(
            lambda part: score(evaluator.moves.edit(self._entries, part)), moves, self._clock
        )

    def _predicted(self, edit: Edit) -> Array:
        """Returns the objective after each move."""
        evaluator = self.evaluator
        if "deltas" not in evaluator.roles:
            return evaluator.after(self._entries, edit, evaluator.scores.values)[:, :, 0]
        changes = evaluator.calls("deltas", self._shown, *evaluator.moves.described(edit))
        return self._value[:, None] + changes

    def changes(self, edit: Edit) -> tuple[Array, Array, Array]:
        """Returns the changes in objective and in each violation, and marks the possible moves."""
        evaluator, scores, xp = self.evaluator, self.evaluator.scores, self.backend.xp
        possible = self.backend.pick(self._entries, edit.j) != edit.b
        before = self.violation[:, None, :]
        feasible = xp.all(before == 0, axis=2)
        violation = xp.zeros_like(before)
        # From a feasible solution, the moves that the user allows are trusted to stay feasible.
        if scores.constrained and not ("allowed" in evaluator.roles and xp.all(feasible)):
            violation = evaluator.after(self._entries, edit, scores.violations) - before
        if "allowed" in evaluator.roles:
            allowed = evaluator.calls("allowed", self._shown, *evaluator.moves.described(edit)) != 0
            possible = possible & (allowed | ~feasible)
        cautious = self._predicted(edit) + scores.sign * self._margin[:, None]
        costs = scores.costs(cautious, "deltas" if "deltas" in evaluator.roles else "objective")
        return costs - self.objective[:, None], violation, possible

    def deltas(self, moves: Array | None = None) -> Array:
        return self._scan(moves, self._deltas)

    def _deltas(self, edit: Edit) -> Array:
        objective, violation, possible = self.changes(edit)
        total = self.evaluator.scores.penalty(
            self.backend, objective, self.backend.xp.sum(violation, axis=2)
        )
        return self.backend.xp.where(possible, total, BLOCKED)

    def apply(self, move: Array, active: Array) -> None:
        backend, xp, evaluator = self.backend, self.backend.xp, self.evaluator
        edit = evaluator.moves.edit(self._entries, move[:, None])
        claimed = self._predicted(edit)[:, 0]
        before, shown = self._value, self._shown
        trusted = xp.all(self.violation == 0, axis=1) & ("allowed" in evaluator.roles)
        moved = evaluator.moves.edited(self._entries, edit)[:, 0, :]
        self._load(backend.choose_rows(active, moved, self._entries))

        error = xp.astype(2 * xp.abs(claimed - self._value), self._margin.dtype)
        self._margin = xp.where(active, xp.maximum(self._margin, error), self._margin)
        wrong = active & evaluator.scores.disagree(claimed, self._value)
        failed = wrong | (trusted & xp.any(self.violation > 0, axis=1))
        if not xp.any(failed):
            return
        row = int(np.argmax(backend.get(failed)))
        described = tuple(int(part[row, 0]) for part in evaluator.moves.described(edit))
        start = np.array2string(backend.get(shown)[row], threshold=30, max_line_width=1000)
        where = f"the move {described} from the solution {start}"
        if not backend.get(wrong)[row]:
            raise InputError(
                f"infeasible move: `allowed` permits {where}, which breaks a constraint"
            )
        if "deltas" not in evaluator.roles:
            raise InputError(f"objective is not deterministic: it gave two values after {where}")
        said, found = (float(value[row] - before[row]) for value in (claimed, self._value))
        raise InputError(
            f"wrong delta: `deltas` gives {said:g} for {where}, "
            f"but the objective changes by {found:g}"
        )

    def inverse(self, move: Array) -> Array:
        return self.evaluator.moves.inverse(self._entries, move[:, None])[:, 0]

    def toward(self, guide: "CustomState") -> Array:
        pick, goal = self.backend.pick, guide._entries
        differs = self._entries != goal

        def approaches(edit: Edit) -> Array:
            matches = (pick(goal, edit.i) == edit.a) | (pick(goal, edit.j) == edit.b)
            return self.backend.cast(matches & pick(differs, edit.i) & pick(differs, edit.j))

        return self._scan(None, approaches) == 1

    def _expiry(self, edit: Edit, until: Array) -> Array:
        return self.backend.xp.maximum(
            self.backend.pick(until, edit.i), self.backend.pick(until, edit.j)
        )

    def expiry(self, until: Array, now: int) -> Array:
        return self._scan(None, lambda edit: self._expiry(edit, until))

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        edit = self.evaluator.moves.edit(self._entries, move[:, None])
        for entry in (edit.i, edit.j):
            self.backend.assign_where(until, entry[:, 0], time, active)


class CustomWeighted(CustomState, Weighted):
    def __init__(self, evaluator: Evaluator, x: Array, clock: Clock, tabu: TabuTuning) -> None:
        super().__init__(evaluator, x, clock)
        self._tabu = tabu
        self.weights = self.backend.full(self.violation.shape, evaluator.scores.first_weight)
        self.until = self.backend.full(x.shape, 0)

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, tabu = self.backend, self.backend.xp, self._tabu

        def score(edit: Edit) -> Array:
            objective, violation, possible = self.changes(edit)
            feasible = xp.all(violation + self.violation[:, None, :] == 0, axis=2)
            # A move to a new best solution beats all others, even if it is tabu.
            new_best = feasible & (objective < (best - self.objective)[:, None])
            clipped = backend.clip(violation, -LARGEST_CHANGE, LARGEST_CHANGE)
            penalty = xp.sum(self.weights[:, None, :] * clipped, axis=2)
            values = objective + xp.where(new_best, -(1 << 60), penalty)
            free = new_best | (self._expiry(edit, self.until) <= step)
            return xp.where(possible & free, values, BLOCKED)

        least, move = best_after(backend, self._scan(None, score), rng.draw(key, step, 0))
        time = step + 2 + tabu.tenure + rng.portion(tabu.jitter + 1, rng.draw(key, step, 1))
        self.forbid(move, self.until, time, least != BLOCKED)
        self.apply(move, least != BLOCKED)
        # A weight rises by a half, or falls by a quarter. Below 4, it would no longer change.
        violated = self.violation > 0
        fall = xp.where(xp.any(violated, axis=1)[:, None], 0, self.weights >> 2)
        weights = self.weights + xp.where(violated, self.weights >> 1, -fall)
        self.weights = backend.clip(weights, 4, self.evaluator.scores.weight_limit)
