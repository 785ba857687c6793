"""Set cover, as in kernels/problems/setcover/formulation.h: rows are hard clauses, and columns variables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from gpugrasp.backends.arrays import Array, Backend, Ints
from gpugrasp.core.formulation import Formulation, ReorderedSubsetFormulation
from gpugrasp.core.states import Partial, Weighted
from gpugrasp.data.fixed_point import tamed
from gpugrasp.problems.clauses.formula import ClauseFormulation, scaled
from gpugrasp.problems.setcover import SET_COVER_64, tuning
from gpugrasp.problems.setcover.pricing import Pricing
from gpugrasp.problems.setcover.routines import ONE
from gpugrasp.problems.setcover.weighted import SetCoverWeighted
from gpugrasp.spaces.subset import Subset


class SetCoverFormulation(ClauseFormulation, ReorderedSubsetFormulation):
    kernel = SET_COVER_64

    def __init__(self, pricing: Pricing, core: Ints, backend: Backend) -> None:
        """The model holds the columns in `core` alone."""
        self._pricing = pricing
        self._unit = pricing.unit
        self.order = core
        self.lower_bound = pricing.lower_bound
        cover = pricing.cover[:, core]
        linear = pricing.integers[core].astype(np.int64)
        # Rows with few columns come first, as construction takes them in order.
        self._rows = rows = np.argsort(np.diff(cover.indptr), kind="stable")
        signs = scipy.sparse.csr_array(cover[rows])
        signs.sort_indices()
        self.heaviest = max(1, (1 << 30) // int(np.bincount(signs.indices).max(initial=1)))
        weights = np.minimum(tuning.first_weights(pricing.prices[rows]), self.heaviest)
        super().__init__(Subset(len(core), None), signs, len(rows), weights, linear, backend)

        self.least_cost = int(linear.min())
        self.price = backend.put(scaled(tamed(linear), 2**40))
        ratios = (np.median(linear) or 1) / np.maximum(linear, 1e-9)
        inverse = np.clip(ratios, 1e-12, 1e12).astype(np.float32)
        self.inverse = backend.put(inverse)
        self._inverse_bits = backend.put(inverse.view(np.int32))
        self.additions = 1 + min(self.hard, 2 * self.hard * self.size // signs.nnz)
        self.work = replace(self.work, weighted=500 + 2 * self.work.move, serial=50 * signs.nnz)
        self.tuning, *rivals = tuning.approaches(
            self.size, self.additions, self.work, pricing.unicost
        )
        self.rivals = tuple(rivals)

    @property
    def arguments(self) -> dict[str, Any]:
        block_bits = max(3, self.size.bit_length() // 3)
        own = {"inverse": self._inverse_bits, "heaviest": self.heaviest, "block_bits": block_bits}
        own["least_cost"] = self.least_cost
        return {**super().arguments, "price": self.price, **own}

    def routine_arguments(self, name: str) -> dict[str, Any]:
        return self._priced

    @cached_property
    def _priced(self) -> dict[str, Any]:
        pricing, put = self._pricing, self.backend.put
        costs = pricing.tamed_costs[self.order]
        prices = pricing.relaxation.prices[self._rows]
        scale = ONE / (prices.mean() or costs.mean() or 1)
        entries = self.literals.entries.shape[0]
        return {
            "n": self.size,
            "m": self.clauses,
            "entries": entries,
            "most_freed": tuning.MOST_FREED,
            "window": int(ONE * tuning.WINDOW),
            "balance": int(ONE * min(0.3, 1.5 * self.size / entries)) + 1,
            "starts": self.literals.starts,
            "columns": self.literals.entries,
            "firsts": self.occurrences.starts,
            "rows": self.occurrences.entries,
            "costs": self.linear,
            "scaled": put(np.rint(np.minimum(costs * scale, 2**36)).astype(np.int64)),
            "root_prices": put(np.rint(prices * scale).astype(np.int64)),
            "root_shares": put(
                np.rint(ONE * pricing.relaxation.shares[self.order]).astype(np.int32)
            ),
        }

    def holding(self, solutions: Sequence[Ints]) -> Formulation:
        return self.with_choices(
            np.unique(np.concatenate([self.order, *self._all_columns(solutions)]))
        )

    def _all_columns(self, solutions: Sequence[Ints]) -> list[Ints]:
        return list(solutions)

    def after_stall(self, rounds: int, solutions: Callable[[], Sequence[Ints]]) -> Formulation:
        core = self._pricing.core_after(rounds, self.clock)
        if core is None:
            return self
        return self.with_choices(np.unique(np.concatenate([core, *self._all_columns(solutions())])))

    def for_search(self, name: str) -> Formulation | None:
        """A dive prices its own rows anew, and then wants columns that the core leaves out."""
        return (
            self.with_choices(np.arange(self._pricing.cover.shape[1])) if name == "fixing" else None
        )

    def choices(self) -> Any:
        return self.order.tolist() if self._pricing.selects else None

    def with_choices(self, choices: Any) -> Formulation:
        if choices is None or np.array_equal(choices, self.order):
            return self
        return self._with_core(np.array(choices, np.int64))

    def _with_core(self, core: Ints) -> Formulation:
        return SetCoverFormulation(self._pricing, core, self.backend)

    def partial(self, count: int) -> Partial:
        return SetCoverPartial(self, count)

    def weighted(self, x: Array) -> Weighted:
        return SetCoverWeighted(self, x)

    def objective(self, cost: int) -> int | None:
        return self._unit * cost if isinstance(self._unit, int) else None


class SetCoverPartial(Partial):
    """The candidates are the columns of the first uncovered row, by cost per newly covered row."""

    def __init__(self, formulation: SetCoverFormulation, count: int) -> None:
        self.formulation = formulation
        self.backend = formulation.backend
        self.width = formulation.literals.longest
        self.uncovered = formulation.backend.full((count, formulation.clauses), 1)
        self.x = formulation.backend.full((count, formulation.size), 0, "int8")
        self._next_row()

    def _next_row(self) -> None:
        row = self.backend.xp.argmax(self.uncovered, axis=1)
        self._begin, end = self.formulation.literals.span(row)
        self.count = (end - self._begin) * self.backend.pick(self.uncovered, row)

    def element(self, slots: Array) -> Array:
        return self.formulation.literals.index_at(self._begin[:, None] + slots)

    def greedy(self, slots: Array) -> Array:
        columns = self.element(slots)
        fresh = self.formulation.occurrences.sums(columns, lambda b, row, _: self.uncovered[b, row])
        return self.backend.take(self.formulation.price, columns) // self.backend.clip(fresh, low=1)

    def add(self, slot: Array, active: Array) -> None:
        backend = self.backend
        column = self.element(backend.xp.where(active, slot, 0)[:, None])[:, 0]
        backend.assign_where(self.x, column, backend.full(slot.shape, 1, "int8"), active)
        owner, row, _ = self.formulation.occurrences.expand(column)
        flat = owner * self.formulation.clauses + row
        self.uncovered = backend.set_at(self.uncovered, flat, backend.full(flat.shape, 0))
        self._next_row()

    def solutions(self) -> Array:
        while self.backend.xp.any(self.count > 0):  # only if time ran out
            self.add(self.count * 0, self.count > 0)
        return self.x
