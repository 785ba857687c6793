"""Weighted partial MAX-SAT, as in kernels/problems/maxsat/formulation.h.

The construction is greedy by the rule of Johnson (1974). The weighted search is our own tabu
search, which weights violated clauses as the breakout method of Morris (1993) does. Its weights
only steer: `cost` is always the true one.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.choice import best_after, choose_weighted
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import draw, portion
from gpugrasp.core.formulation import CostScale
from gpugrasp.core.states import BitsPartial, Partial, Weighted
from gpugrasp.data.fixed_point import largest_ordinary
from gpugrasp.data.matrices import Sparse
from gpugrasp.data.unused import Unused
from gpugrasp.lazy import scipy
from gpugrasp.problems.clauses.formula import (
    ClauseFormulation,
    Formula,
    LiteralLists,
    ScoredSolution,
    scaled,
)
from gpugrasp.problems.maxsat import MAX_SAT_64, tuning
from gpugrasp.spaces.bits import BitSpace

_WINDOW = constant(MAX_SAT_64.header, "kWindow")
_FIRST_OBJECTIVE_WEIGHT = constant(MAX_SAT_64.header, "kFirstObjectiveWeight")
_ORDINARY_SHARE = 0.75  # More of the costs than this must be ordinary for the rest to be big-Ms.


class MaxSatFormulation(ClauseFormulation):
    """`signs` has the hard clauses, and then the soft ones of several literals, whose costs are in
    `soft`. Those of one literal are in `linear`."""

    kernel = MAX_SAT_64

    def __init__(
        self,
        signs: Sparse,
        soft: Ints,
        linear: Ints,
        scale: CostScale,
        unused: Unused | None,
        backend: Backend,
    ) -> None:
        self.unused = unused
        self.scale = scale
        hard = signs.shape[0] - len(soft)
        costs = np.abs(np.concatenate([soft, linear[linear != 0], [0]]))
        # The searches steer by costs in which a big-M only just outweighs all others. Against its
        # full size the others would vanish, and no hard clause could ever win.
        ordinary = costs <= largest_ordinary(costs)
        if ordinary.mean() > _ORDINARY_SHARE:
            costs = costs[ordinary]
        total = int(costs.sum())
        # The objective's weight times any flip's shifted delta must stay within 64 bits.
        self.shift = max(0, total.bit_length() - 33, int(costs.mean()).bit_length() - 12)
        self.soft_cap = 2 + (2 * total >> self.shift)
        self.increment = _FIRST_OBJECTIVE_WEIGHT // 4 * max(1, int(costs.mean()) >> self.shift)
        weights = np.concatenate([np.full(hard, self.increment), soft])
        super().__init__(BitSpace(len(linear)), Formula(signs, hard, weights, linear, backend))
        # In a construction, a hard clause outweighs a thousand of the costliest soft ones.
        greedy = scaled(np.clip(np.concatenate([soft, linear]), -1 - total, 1 + total), 2**24)
        self.scaled_weights = backend.put(
            np.concatenate([np.full(hard, 2**34), greedy[: len(soft)], [0]])
        )
        self.scaled_linear = backend.put(greedy[len(soft) :])
        work = self.formula.work
        weighted = 4 * _WINDOW + work.move + hard // 16
        self.work = replace(work, weighted=weighted, addition=work.greedy, serial=200 + work.move)
        self.tunings = tuning.approaches(self.size, hard > 0, self.work)
        self._on_host = signs, soft, linear, 1 + total
        self.tenure = max(1, min(self.size // 4, tuning.MAX_WEIGHTED_TENURE))
        self.arguments = {
            **self.formula.arguments,
            "scaled_weights": self.scaled_weights,
            "scaled_linear": self.scaled_linear,
            "shift": self.shift,
            "soft_cap": self.soft_cap,
            "increment": self.increment,
            "tenure": self.tenure,
        }

    def routine_arguments(self, name: str, clock: Clock) -> dict[str, Any]:
        return self._with_unit_clauses

    @cached_property
    def _with_unit_clauses(self) -> dict[str, Any]:
        """The formula as assignment.py lays it out, with each linear cost as a soft clause."""
        signs, soft, linear, big_m = self._on_host
        variables = np.flatnonzero(linear)
        entries = (-np.sign(linear[variables]), variables, np.arange(len(variables) + 1))
        units = scipy.sparse.csr_array(entries, shape=(len(variables), self.size))
        whole = scipy.sparse.csr_array(scipy.sparse.vstack([signs, units], format="csr"))
        literals = LiteralLists(whole, self.backend)
        occurrences = LiteralLists(scipy.sparse.csr_array(whole.T), self.backend)
        costs = np.concatenate([soft, np.abs(linear[variables])])
        capped = np.minimum(costs, big_m).astype(np.float64)
        increments = np.rint(tuning.UNIT_WEIGHT * capped * len(costs) / (capped.sum() or 1))
        return {
            "n": self.size,
            "m": whole.shape[0],
            "hard": self.formula.hard,
            "soft": len(costs),
            "literals_offsets": literals.starts,
            "literals_columns": literals.entries,
            "occurrences_offsets": occurrences.starts,
            "occurrences_columns": occurrences.entries,
            "soft_costs": self.backend.put(np.append(costs, 0)),
            "soft_increments": self.backend.put(
                np.append(np.clip(increments, 1, 2**20), 0).astype(np.int32)
            ),
            "constant": int(linear[linear < 0].sum()),
            "penalty_weight": self.formula.penalty.weight,
            "penalty_cap": self.formula.penalty.cap,
        }

    def partial(self, count: int, clock: Clock) -> Partial:
        return MaxSatPartial(self, count)

    def weighted(self, x: Array, clock: Clock) -> Weighted:
        return MaxSatWeighted(self, x)

    def decode(self, row: Host) -> Ints:
        return super().decode(self.unused.restore(row) if self.unused else row)

    def encode(self, solution: Ints) -> Host:
        return super().encode(solution[self.unused.kept] if self.unused else solution)


class MaxSatPartial(BitsPartial):
    """A clause counts half as much for each other literal that could still satisfy it."""

    def __init__(self, formulation: MaxSatFormulation, count: int) -> None:
        super().__init__(formulation.backend, count, formulation.size, unset=0)
        self.formulation = formulation
        begin, end = formulation.formula.literals.span(
            self.backend.arange(formulation.formula.clauses)
        )
        # This counts each clause's unassigned literals, and is 0 once the clause is satisfied.
        self.open_literals = self.backend.full((count, 1), 0) + self.backend.xp.concat(
            [end - begin, self.backend.full((1,), 0)]
        )

    def greedy(self, slots: Array) -> Array:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation

        def cost_of_a_one(trajectory: Array, clause: Array, negated: Array) -> Array:
            left = self.open_literals[trajectory, clause]
            halvings = backend.clip(left - 1, 0, 40)  # After this many, every weight is 0.
            weight = backend.take(formulation.scaled_weights, clause) >> halvings
            return xp.where(left > 0, weight * (2 * negated - 1), 0)

        variables = backend.pick(self.open, slots >> 1)
        clauses = formulation.formula.occurrences.sums(variables, cost_of_a_one)
        return (backend.take(formulation.scaled_linear, variables) + clauses) * (
            2 * (slots & 1) - 1
        )

    def add(self, slot: Array, active: Array) -> None:
        variable, bit = self.set_bit(slot)
        trajectory, clause, negated = self.formulation.formula.occurrences.expand(variable)
        left = self.open_literals[trajectory, clause]
        satisfied = (self.backend.take(bit, trajectory) != negated) | (left == 0)
        self.open_literals = self.backend.set_at(
            self.open_literals,
            trajectory * self.open_literals.shape[1] + clause,
            self.backend.xp.where(satisfied, 0, left - 1),
        )

    def solutions(self) -> Array:
        return self.x


class MaxSatWeighted(ScoredSolution, Weighted):
    """Tabu search on the weight of the violated clauses plus a multiple of the objective.

    A step looks at a window of variables around one of a random violated clause. Where no flip in
    it improves, the violated clauses gain weight or, if there are none, the objective does.
    """

    def __init__(self, formulation: MaxSatFormulation, x: Array) -> None:
        super().__init__(formulation.formula, x, weighted=True)
        self.formulation = formulation
        self.tabu_until = self.backend.full(x.shape, 0)
        self.objective_weight = self.backend.full((x.shape[0],), _FIRST_OBJECTIVE_WEIGHT)

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        randoms = draw(key[:, None], step, backend.arange(4)[None, :])
        width = min(formulation.size, _WINDOW)
        centre = portion(formulation.size, randoms[:, 1])
        if formulation.size > width:
            violated = self.count[:, : max(self.formula.hard, 1)] == 0
            begin, end = self.formula.literals.span(
                choose_weighted(backend, violated, randoms[:, 3])
            )
            inside = self.formula.literals.index_at(begin + portion(end - begin, randoms[:, 1]))
            centre = xp.where(self.violated > 0, inside, centre)
        first = backend.clip(centre - width // 2, 0, formulation.size - width)
        window = first[:, None] + backend.arange(width)[None, :]
        soft = backend.pick(self.soft, window) >> formulation.shift
        soft = backend.clip(soft, -formulation.soft_cap, formulation.soft_cap)
        deltas = backend.pick(self.hard, window) + soft * self.objective_weight[:, None]
        deltas = xp.where(backend.pick(self.tabu_until, window) > step, BLOCKED, deltas)
        least, offset = best_after(backend, deltas, randoms[:, 0])

        active = least != BLOCKED
        self.increase_weights(formulation.increment, active & (least >= 0))
        self.objective_weight += backend.cast(active & (least >= 0) & (self.violated == 0))
        time = step + 2 + portion(formulation.tenure, randoms[:, 2])
        backend.assign_where(self.tabu_until, first + offset, time, active)
        self.apply(first + offset, active)
