"""Weighted partial MAX-SAT, as in kernels/problems/maxsat/formulation.h."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.choice import best_after
from gpugrasp.backends.native.sources import constant
from gpugrasp.backends.rng import draw, portion
from gpugrasp.core.states import Partial, Weighted
from gpugrasp.data.fixed_point import ordinary_top
from gpugrasp.data.matrices import Sparse
from gpugrasp.data.unused import Unused
from gpugrasp.problems.clauses.formula import ClauseFormulation, Lists, Tally, scaled
from gpugrasp.problems.maxsat import MAX_SAT_64, tuning
from gpugrasp.problems.maxsat.routines import UNIT
from gpugrasp.spaces.bits import Bits

_WINDOW = constant(
    "problems/maxsat/formulation.h", "kWindow"
)  # variables that a weighted step looks at
_MOSTLY = 0.75  # of the weights must be ordinary for the rest to count as big-Ms
_PRESSURE = constant("problems/maxsat/formulation.h", "kFirstPressure")  # on the cost, at first


class MaxSatFormulation(ClauseFormulation):
    """The objective is unit * (cost + constant)."""

    kernel = MAX_SAT_64
    unused: Unused | None = None

    def __init__(
        self,
        signs: Sparse,
        hard: int,
        soft: Ints,
        linear: Ints,
        constant: int,
        unit: int | float,
        backend: Backend,
    ) -> None:
        self._constant, self._unit = constant, unit
        costs = np.abs(np.concatenate([soft, linear[linear != 0], [0]]))
        # The weighted search steers by costs in which a big-M only just outweighs all others.
        # Against its full size the others would vanish, and no hard clause could ever win.
        ordinary = costs <= ordinary_top(costs)
        if ordinary.mean() > _MOSTLY:
            costs = costs[ordinary]
        reach = int(costs.sum())
        # Pressure times any flip's cost must stay within 64 bits.
        self.shift = max(0, reach.bit_length() - 33, int(costs.mean()).bit_length() - 12)
        self.most_soft = 2 + (2 * reach >> self.shift)
        self.increment = _PRESSURE // 4 * max(1, int(costs.mean()) >> self.shift)
        weights = np.concatenate([np.full(hard, self.increment), soft])
        super().__init__(Bits(len(linear)), signs, hard, weights, linear, backend)
        steering = scaled(np.clip(np.concatenate([soft, linear]), -1 - reach, 1 + reach), 2**24)
        of_clauses = np.concatenate([np.full(hard, 1 << 34), steering[: len(soft)], [0]])
        self.scaled_weights = backend.put(of_clauses)
        self.scaled_linear = backend.put(steering[len(soft) :])
        self.additions = self.size
        self.work = replace(self.work, weighted=4 * _WINDOW + self.work.move + hard // 16)
        self.work = replace(self.work, addition=self.work.greedy, serial=200 + self.work.move)
        self.tuning, *rivals = tuning.approaches(self.size, hard > 0, self.work)
        self.rivals = tuple(rivals)
        self._given = signs, soft, linear, 1 + reach
        self.tenure = tuning.weighted_tenure(self.size)

    @property
    def arguments(self) -> dict[str, Any]:
        return {
            **super().arguments,
            "scaled_weights": self.scaled_weights,
            "scaled_linear": self.scaled_linear,
            "shift": self.shift,
            "most_soft": self.most_soft,
            "increment": self.increment,
            "tenure": self.tenure,
        }

    def routine_arguments(self, name: str) -> dict[str, Any]:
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
            "hard": self.hard,
            "starts": literals.starts,
            "literals": literals.entries,
            "firsts": occurrences.starts,
            "occurrences": occurrences.entries,
            "costs": self.backend.put(np.append(costs, 0)),
            "relative": self.backend.put(np.append(relative, 0).astype(np.int32)),
            "constant": int(linear[linear < 0].sum()),
            "penalty_weight": self.penalty.weight,
            "penalty_cap": self.penalty.cap,
        }

    def partial(self, count: int) -> Partial:
        return MaxSatPartial(self, count)

    def weighted(self, x: Array) -> Weighted:
        return MaxSatWeighted(self, x)

    def decode(self, row: Host) -> Ints:
        return super().decode(self.unused.restore(row) if self.unused else row)

    def encode(self, solution: Ints) -> Host:
        return super().encode(solution[self.unused.kept] if self.unused else solution)

    def objective(self, cost: int) -> int | None:
        return self._unit * (cost + self._constant) if isinstance(self._unit, int) else None


class MaxSatPartial(Partial):
    """Johnson's rule: a clause counts half as much for each other literal that could still
    satisfy it. Slot 2k + b sets the k-th open variable to b."""

    def __init__(self, formulation: MaxSatFormulation, count: int) -> None:
        self.formulation, self.backend = formulation, formulation.backend
        backend = formulation.backend
        rows = formulation.backend.full((count, 1), 0)
        begin, end = formulation.literals.span(backend.arange(formulation.clauses))
        # A clause's open literals, or 0 once it is satisfied.
        self.chances = rows + backend.xp.concat([end - begin, backend.full((1,), 0)])
        self.open = rows + backend.arange(formulation.size)
        self.x = backend.full((count, formulation.size), 0, "int8")
        self.width = 2 * formulation.size
        self.count = backend.full((count,), self.width)

    def element(self, slots: Array) -> Array:
        return 2 * self.backend.pick(self.open, slots >> 1) + (slots & 1)

    def greedy(self, slots: Array) -> Array:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation

        def share(row: Array, clause: Array, negated: Array) -> Array:
            chances = self.chances[row, clause]
            scaled_weights = backend.take(formulation.scaled_weights, clause) >> backend.clip(
                chances - 1, 0, 40
            )
            return xp.where(chances > 0, scaled_weights * (2 * negated - 1), 0)

        variables = backend.pick(self.open, slots >> 1)
        value = backend.take(formulation.scaled_linear, variables) + formulation.occurrences.sums(
            variables, share
        )
        return value * (2 * (slots & 1) - 1)

    def add(self, slot: Array, active: Array) -> None:
        """Every row has the same number of steps, so all are active."""
        backend, xp = self.backend, self.backend.xp
        variable = backend.pick(self.open, slot >> 1)
        bit = slot & 1
        self.width = self.width - 2
        self.count = self.count - 2
        backend.assign(self.x, variable, backend.cast(bit, "int8"))
        backend.assign(self.open, slot >> 1, backend.copy(self.open[:, self.width // 2]))
        row, clause, negated = self.formulation.occurrences.expand(variable)
        chances = self.chances[row, clause]
        chances = xp.where((backend.take(bit, row) != negated) | (chances == 0), 0, chances - 1)
        self.chances = backend.set_at(self.chances, row * self.chances.shape[1] + clause, chances)

    def solutions(self) -> Array:
        return self.x


class MaxSatWeighted(Tally, Weighted):
    """Tabu search on hard weight + pressure * cost, in a window around a broken clause. Where no
    flip improves that, the broken clauses gain weight or, if there are none, the pressure rises."""

    formulation: MaxSatFormulation

    def __init__(self, formulation: MaxSatFormulation, x: Array) -> None:
        super().__init__(formulation, x, weighted=True)
        self.cost = self.total
        self.until = formulation.backend.full(x.shape, 0)
        self.pressure = formulation.backend.full((x.shape[0],), _PRESSURE)

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, formulation = self.backend, self.backend.xp, self.formulation
        randoms = draw(key[:, None], step, backend.arange(4)[None, :])
        width = min(formulation.size, _WINDOW)
        centre = portion(formulation.size, randoms[:, 1])
        if formulation.size > width:
            begin, end = formulation.literals.span(self.draw_broken(randoms[:, 3]))
            inside = formulation.literals.index_at(begin + portion(end - begin, randoms[:, 1]))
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
