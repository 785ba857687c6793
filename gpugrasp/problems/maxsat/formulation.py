"""Weighted partial MAX-SAT, as in kernels/problems/maxsat/formulation.h."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import draw, portion
from gpugrasp.core.formulation import CostScale
from gpugrasp.core.states import BitsPartial, Partial, Weighted
from gpugrasp.data.fixed_point import largest_ordinary
from gpugrasp.data.matrices import Sparse
from gpugrasp.data.unused import Unused
from gpugrasp.lazy import scipy
from gpugrasp.problems.clauses.formula import ClauseFormulation, Formula, Lists, Tally, scaled
from gpugrasp.problems.maxsat import MAX_SAT_64, tuning
from gpugrasp.problems.maxsat.routines import UNIT
from gpugrasp.spaces.bits import BitSpace

_WINDOW = constant(
    "problems/maxsat/formulation.h", "kWindow"
)  # variables that a weighted step looks at
_MOSTLY = 0.75  # of the weights must be ordinary for the rest to count as big-Ms
_PRESSURE = constant("problems/maxsat/formulation.h", "kFirstPressure")  # on the cost, at first


class MaxSatFormulation(ClauseFormulation):
    kernel = MAX_SAT_64

    def __init__(
        self,
        signs: Sparse,
        hard: int,
        soft: Ints,
        linear: Ints,
        constant: int,
        unit: int | float,
        unused: Unused | None,
        backend: Backend,
    ) -> None:
        self.unused = unused
        self.scale = CostScale(unit, constant)
        costs = np.abs(np.concatenate([soft, linear[linear != 0], [0]]))
        # The weighted search steers by costs in which a big-M only just outweighs all others.
        # Against its full size the others would vanish, and no hard clause could ever win.
        ordinary = costs <= largest_ordinary(costs)
        if ordinary.mean() > _MOSTLY:
            costs = costs[ordinary]
        reach = int(costs.sum())
        # Pressure times any flip's cost must stay within 64 bits.
        self.shift = max(0, reach.bit_length() - 33, int(costs.mean()).bit_length() - 12)
        self.most_soft = 2 + (2 * reach >> self.shift)
        self.increment = _PRESSURE // 4 * max(1, int(costs.mean()) >> self.shift)
        weights = np.concatenate([np.full(hard, self.increment), soft])
        super().__init__(BitSpace(len(linear)), Formula(signs, hard, weights, linear, backend))
        steering = scaled(np.clip(np.concatenate([soft, linear]), -1 - reach, 1 + reach), 2**24)
        of_clauses = np.concatenate([np.full(hard, 1 << 34), steering[: len(soft)], [0]])
        self.scaled_weights = backend.put(of_clauses)
        self.scaled_linear = backend.put(steering[len(soft) :])
        work = self.formula.work
        weighted = 4 * _WINDOW + work.move + hard // 16
        self.work = replace(work, weighted=weighted, addition=work.greedy, serial=200 + work.move)
        self.tunings = tuning.approaches(self.size, hard > 0, self.work)
        self._given = signs, soft, linear, 1 + reach
        self.tenure = tuning.weighted_tenure(self.size)
        self.arguments = {
            **self.formula.arguments,
            "scaled_weights": self.scaled_weights,
            "scaled_linear": self.scaled_linear,
            "shift": self.shift,
            "most_soft": self.most_soft,
            "increment": self.increment,
            "tenure": self.tenure,
        }

    def routine_arguments(self, name: str, clock: Clock) -> dict[str, Any]:
        return self._with_units

    @cached_property
    def _with_units(self) -> dict[str, Any]:
        """The formula again, with each linear cost as a clause of one literal."""
        signs, soft, linear, most = self._given
        variables = np.flatnonzero(linear)
        entries = (-np.sign(linear[variables]), variables, np.arange(len(variables) + 1))
        units = scipy.sparse.csr_array(entries, shape=(len(variables), self.size))
        whole = scipy.sparse.csr_array(scipy.sparse.vstack([signs, units], format="csr"))
        literals = Lists(whole, self.backend)
        occurrences = Lists(scipy.sparse.csr_array(whole.T), self.backend)
        costs = np.concatenate([soft, np.abs(linear[variables])])
        steering = np.minimum(costs, most).astype(np.float64)
        relative = np.clip(
            np.rint(UNIT * steering * len(costs) / (steering.sum() or 1)), 1, 1 << 20
        )
        return {
            "n": self.size,
            "m": whole.shape[0],
            "hard": self.formula.hard,
            "starts": literals.starts,
            "literals": literals.entries,
            "firsts": occurrences.starts,
            "occurrences": occurrences.entries,
            "costs": self.backend.put(np.append(costs, 0)),
            "relative": self.backend.put(np.append(relative, 0).astype(np.int32)),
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
    """Johnson's rule: a clause counts half as much for each other literal that could still
    satisfy it."""

    def __init__(self, formulation: MaxSatFormulation, count: int) -> None:
        backend = formulation.backend
        super().__init__(backend, count, formulation.size, unset=0)
        self.formulation = formulation
        begin, end = formulation.formula.literals.span(backend.arange(formulation.formula.clauses))
        # A clause's open literals, or 0 once it is satisfied.
        self.chances = backend.full((count, 1), 0) + backend.xp.concat(
            [end - begin, backend.full((1,), 0)]
        )

    def greedy(self, slots: Array) -> Array:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation

        def share(row: Array, clause: Array, negated: Array) -> Array:
            chances = self.chances[row, clause]
            scaled_weights = backend.take(formulation.scaled_weights, clause) >> backend.clip(
                chances - 1, 0, 40
            )
            return xp.where(chances > 0, scaled_weights * (2 * negated - 1), 0)

        variables = backend.pick(self.open, slots >> 1)
        value = backend.take(
            formulation.scaled_linear, variables
        ) + formulation.formula.occurrences.sums(variables, share)
        return value * (2 * (slots & 1) - 1)

    def add(self, slot: Array, active: Array) -> None:
        backend, xp = self.backend, self.backend.xp
        variable, bit = self.set_bit(slot)
        row, clause, negated = self.formulation.formula.occurrences.expand(variable)
        chances = self.chances[row, clause]
        chances = xp.where((backend.take(bit, row) != negated) | (chances == 0), 0, chances - 1)
        self.chances = backend.set_at(self.chances, row * self.chances.shape[1] + clause, chances)

    def solutions(self) -> Array:
        return self.x


class MaxSatWeighted(Tally, Weighted):
    """Tabu search on hard weight + pressure * cost, in a window around a broken clause. Where no
    flip improves that, the broken clauses gain weight or, if there are none, the pressure rises."""

    def __init__(self, formulation: MaxSatFormulation, x: Array) -> None:
        super().__init__(formulation.formula, x, weighted=True)
        self.formulation = formulation
        self.cost = self.total
        self.until = formulation.backend.full(x.shape, 0)
        self.pressure = formulation.backend.full((x.shape[0],), _PRESSURE)

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        randoms = draw(key[:, None], step, backend.arange(4)[None, :])
        width = min(formulation.size, _WINDOW)
        centre = portion(formulation.size, randoms[:, 1])
        if formulation.size > width:
            begin, end = self.formula.literals.span(self.draw_broken(randoms[:, 3]))
            inside = self.formula.literals.index_at(begin + portion(end - begin, randoms[:, 1]))
            centre = xp.where(self.broken > 0, inside, centre)
        first = backend.clip(centre - width // 2, 0, formulation.size - width)
        window = first[:, None] + backend.arange(width)[None, :]
        soft = backend.pick(self.soft, window) >> formulation.shift
        soft = backend.clip(soft, -formulation.most_soft, formulation.most_soft)
        values = backend.pick(self.hard, window) + soft * self.pressure[:, None]
        values = xp.where(backend.pick(self.until, window) > step, BLOCKED, values)
        least, offset = best_after(backend, values, randoms[:, 0])

        active = least != BLOCKED
        self.press(formulation.increment, active & (least >= 0))
        self.pressure = self.pressure + backend.cast(active & (least >= 0) & (self.broken == 0))
        time = step + 2 + portion(formulation.tenure, randoms[:, 2])
        backend.assign_where(self.until, first + offset, time, active)
        self.flip(first + offset, active)
        self.cost = self.total
