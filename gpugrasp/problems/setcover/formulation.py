"""Set cover as a formula of hard clauses, as in kernels/problems/setcover/formulation.h.

The construction is our own variant of the greedy rule of Chvátal (1979). It takes the rows in
order, and compares only the columns of the first uncovered one, so a step is short. All rows before
that one are covered.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import CostScale, Formulation
from gpugrasp.core.revision import CoreFormulation, Standing
from gpugrasp.core.states import Partial, Weighted
from gpugrasp.lazy import scipy
from gpugrasp.problems.clauses.formula import ClauseFormulation
from gpugrasp.problems.setcover import SET_COVER_64, tuning
from gpugrasp.problems.setcover.lagrangian import Pricing
from gpugrasp.problems.setcover.subproblem import ONE
from gpugrasp.problems.setcover.weighted import CoverFormula, SetCoverWeighted
from gpugrasp.spaces.subset import SubsetSpace


class SetCoverFormulation(ClauseFormulation, CoreFormulation):
    kernel = SET_COVER_64
    formula: CoverFormula

    def __init__(self, pricing: Pricing, core: Ints, backend: Backend) -> None:
        """The formulation holds only the columns in `core`."""
        self._pricing = pricing
        self.scale = CostScale(pricing.unit)
        self.order = core
        self.lower_bound = pricing.lower_bound
        cover = pricing.cover[:, core]
        # Rows with few columns come first, as construction takes them in order.
        self._rows = np.argsort(np.diff(cover.indptr), kind="stable")
        signs = scipy.sparse.csr_array(cover[self._rows])
        signs.sort_indices()
        # Where costs are equal the prices say little, so all rows start with one weight.
        weights = tuning.first_weights(
            pricing.relaxation.prices[self._rows] * (not pricing.unicost)
        )
        formula = CoverFormula(signs, weights, pricing.integers[core].astype(np.int64), backend)
        super().__init__(SubsetSpace(len(core), None), formula)
        self.arguments = formula.arguments
        self.additions = 1 + min(formula.hard, 2 * formula.hard * self.size // signs.nnz)
        self.work = replace(
            formula.work, weighted=500 + 2 * formula.work.move, serial=50 * signs.nnz
        )
        self.tunings = tuning.approaches(self.size, self.additions, self.work, pricing.unicost)

    def routine_arguments(self, name: str, clock: Clock) -> dict[str, Any]:
        return self._diving_arguments

    @cached_property
    def _diving_arguments(self) -> dict[str, Any]:
        pricing, formula, put = self._pricing, self.formula, self.backend.put
        costs = pricing.capped_costs[self.order]
        prices = pricing.relaxation.prices[self._rows]
        scale = ONE / (prices.mean() or costs.mean() or 1)
        nonzeros = formula.literals.entries.shape[0]
        return {
            "n": self.size,
            "m": formula.clauses,
            "nonzeros": nonzeros,
            # This is the ratio that lagrangian.py uses.
            "step_ratio": int(ONE * min(0.3, 1.5 * self.size / nonzeros)) + 1,
            # No literal is negated, so an entry is just twice an index.
            "columns_of_offsets": formula.literals.starts,
            "columns_of_columns": put(self.backend.get(formula.literals.entries) >> 1),
            "rows_of_offsets": formula.occurrences.starts,
            "rows_of_columns": put(self.backend.get(formula.occurrences.entries) >> 1),
            "costs": formula.linear,
            "scaled_costs": put(np.rint(np.minimum(costs * scale, 2**36)).astype(np.int64)),
            "root_prices": put(np.rint(prices * scale).astype(np.int64)),
            "root_fractions": put(
                np.rint(ONE * pricing.relaxation.fractions[self.order]).astype(np.int32)
            ),
        }

    def holding(self, solutions: Sequence[Ints]) -> Formulation:
        return super().holding([self._columns(solution) for solution in solutions])

    def _columns(self, solution: Ints) -> Ints:
        return solution

    def revised(self, standing: Standing) -> Formulation:
        if standing.search == "fixing":
            # A dive prices its own rows anew, and then wants columns that the core leaves out.
            return self.with_choices(np.arange(self._pricing.cover.shape[1]))
        core = self._pricing.core_after(standing.stalled, standing.clock)
        if core is None:
            return self
        return self.with_choices(
            np.unique(np.concatenate([core, *map(self._columns, standing.solutions())]))
        )

    def choices(self) -> Any:
        return self.order.tolist() if self._pricing.uses_core else None

    def with_core(self, core: Ints) -> Formulation:
        return SetCoverFormulation(self._pricing, core, self.backend)

    def partial(self, count: int, clock: Clock) -> Partial:
        return SetCoverPartial(self.formula, count)

    def weighted(self, x: Array, clock: Clock) -> Weighted:
        return SetCoverWeighted(self.formula, x)


class SetCoverPartial(Partial):
    """The candidates are the columns of the first uncovered row, by cost per newly covered row."""

    def __init__(self, formula: CoverFormula, count: int) -> None:
        self.formula = formula
        self.backend = formula.backend
        self.width = formula.literals.longest
        self.uncovered = formula.backend.full((count, formula.clauses), 1)
        self.x = formula.backend.full((count, formula.size), 0, "int8")
        self._next_row()

    def _next_row(self) -> None:
        row = self.backend.xp.argmax(self.uncovered, axis=1)
        self._begin, end = self.formula.literals.span(row)
        self.count = (end - self._begin) * self.backend.pick(self.uncovered, row)

    def element(self, slots: Array) -> Array:
        return self.formula.literals.index_at(self._begin[:, None] + slots)

    def greedy(self, slots: Array) -> Array:
        columns = self.element(slots)
        gain = self.formula.occurrences.sums(columns, lambda b, row, _: self.uncovered[b, row])
        return self.backend.take(self.formula.scaled_costs, columns) // self.backend.clip(
            gain, low=1
        )

    def add(self, slot: Array, active: Array) -> None:
        backend = self.backend
        column = self.element(backend.xp.where(active, slot, 0)[:, None])[:, 0]
        backend.assign_where(self.x, column, backend.full(slot.shape, 1, "int8"), active)
        owner, row, _ = self.formula.occurrences.expand(column)
        flat = owner * self.formula.clauses + row
        self.uncovered = backend.set_at(self.uncovered, flat, backend.full(flat.shape, 0))
        self._next_row()

    def solutions(self) -> Array:
        while self.backend.xp.any(self.count > 0):  # This happens only if time ran out.
            self.add(self.count * 0, self.count > 0)
        return self.x
