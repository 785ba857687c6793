"""Set cover, as in kernels/problems/setcover.h: rows are hard clauses, and columns variables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Ints
from gpugrasp.backends.rng import draw, portion
from gpugrasp.data.fixed_point import tamed
from gpugrasp.native.sources import constant
from gpugrasp.problems.clauses.formula import ClauseModel, Tally, scaled
from gpugrasp.problems.setcover import SET_COVER_64, tuning
from gpugrasp.problems.setcover.pricing import Pricing
from gpugrasp.protocols.model import Model, ReorderedSubsetModel
from gpugrasp.protocols.states import Partial, Weighted
from gpugrasp.spaces.subset import Subset

_AGE_BITS = constant("problems/setcover.h", "kAgeBits")
_RATIO = constant("problems/setcover.h", "kRatio")  # cuts ratios off, to leave room for ages
_WINDOW = constant("problems/setcover.h", "kWindow")  # chosen columns that compete to leave


class SetCoverModel(ClauseModel, ReorderedSubsetModel):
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
        rows = np.argsort(np.diff(cover.indptr), kind="stable")
        signs = scipy.sparse.csr_array(cover[rows])
        signs.sort_indices()
        weights = tuning.first_weights(pricing.relaxation.prices[rows] * (not pricing.unicost))
        super().__init__(Subset(len(core), None), signs, len(rows), weights, linear, backend)

        self.price = backend.put(scaled(tamed(linear), 2**40))
        ratios = (np.median(linear) or 1) / np.maximum(linear, 1e-9)
        self.inverse = backend.put(np.clip(np.rint(256 * ratios), 1, 1 << 16).astype(np.int64))
        self.additions = 1 + min(self.hard, 2 * self.hard * self.size // signs.nnz)
        self.work = replace(self.work, weighted=1500 + 2 * self.work.move + self.hard // 8)
        self.tuning = tuning.tuning(self.size, self.additions, pricing.unicost)

    @property
    def arguments(self) -> dict[str, Any]:
        return {**super().arguments, "price": self.price, "inverse": self.inverse}

    def holding(self, solutions: Sequence[Ints]) -> Model:
        return self.with_choices(np.unique(np.concatenate([self.order, *solutions])))

    def after_stall(self, rounds: int, solutions: Callable[[], Sequence[Ints]]) -> Model:
        core = self._pricing.core_after(rounds, self.clock)
        if core is None:
            return self
        return self.with_choices(np.unique(np.concatenate([core, *solutions()])))

    def choices(self) -> Any:
        return self.order.tolist() if self._pricing.selects else None

    def with_choices(self, choices: Any) -> Model:
        if choices is None or np.array_equal(choices, self.order):
            return self
        return SetCoverModel(self._pricing, np.array(choices, np.int64), self.backend)

    def partial(self, count: int) -> Partial:
        return SetCoverPartial(self, count)

    def weighted(self, x: Array) -> Weighted:
        return SetCoverWeighted(self, x)

    def objective(self, cost: int) -> int | None:
        return self._unit * cost if isinstance(self._unit, int) else None


class SetCoverPartial(Partial):
    """The candidates are the columns of the first uncovered row, by cost per newly covered row."""

    def __init__(self, model: SetCoverModel, count: int) -> None:
        self.model = model
        self.backend = model.backend
        self.width = model.literals.longest
        self.uncovered = model.backend.full((count, model.clauses), 1)
        self.x = model.backend.full((count, model.size), 0, "int8")
        self._next_row()

    def _next_row(self) -> None:
        row = self.backend.xp.argmax(self.uncovered, axis=1)
        self._begin, end = self.model.literals.span(row)
        self.count = (end - self._begin) * self.backend.pick(self.uncovered, row)

    def element(self, slots: Array) -> Array:
        return self.model.literals.index_at(self._begin[:, None] + slots)

    def greedy(self, slots: Array) -> Array:
        columns = self.element(slots)
        fresh = self.model.occurrences.sums(columns, lambda b, row, _: self.uncovered[b, row])
        return self.backend.take(self.model.price, columns) // self.backend.clip(fresh, low=1)

    def add(self, slot: Array, active: Array) -> None:
        backend = self.backend
        column = self.element(backend.xp.where(active, slot, 0)[:, None])[:, 0]
        backend.assign_where(self.x, column, backend.full(slot.shape, 1, "int8"), active)
        owner, row, _ = self.model.occurrences.expand(column)
        flat = owner * self.model.clauses + row
        self.uncovered = backend.set_at(self.uncovered, flat, backend.full(flat.shape, 0))
        self._next_row()

    def solutions(self) -> Array:
        while self.backend.xp.any(self.count > 0):  # only if time ran out
            self.add(self.count * 0, self.count > 0)
        return self.x


class SetCoverWeighted(Tally, Weighted):
    """Row weighting, after Gao, Yao, Weise and Li. Columns leave until the cost is below the best;
    then the uncovered rows gain weight, and one of them gets a column. Choices go by weight per
    cost, and ties to the column that has stood still the longest."""

    model: SetCoverModel

    def __init__(self, model: SetCoverModel, x: Array) -> None:
        super().__init__(model, x, weighted=True)
        self.cost = self.total
        self.stamp = model.backend.full(x.shape, 0) + model.backend.arange(model.size)
        xp = model.backend.xp
        self.chosen = model.backend.cast(xp.argsort(-x, axis=1, stable=True))
        self.count_chosen = xp.sum(model.backend.cast(x), axis=1)

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, model = self.backend, self.backend.xp, self.model
        removing = (self.broken == 0) | (self.objective >= best)
        random = draw(key, step, 0)
        self.press(1, ~removing)
        k = backend.arange(max(_WINDOW, model.literals.longest))[None, :]
        count = self.count_chosen[:, None]
        places = (portion(count, random[:, None]) + k) % backend.clip(count, low=1)
        begin, end = (ends[:, None] for ends in model.literals.span(self.draw_broken(random)))
        covering = model.literals.index_at(xp.minimum(begin + k, end - 1))
        columns = xp.where(removing[:, None], backend.pick(self.chosen, places), covering)
        real = k < xp.where(removing[:, None], backend.clip(count, high=_WINDOW), end - begin)

        now = model.size + step
        recent = backend.clip(now - 1 - portion(3, draw(key, step, 1)), low=model.size)
        stamp = backend.pick(self.stamp, columns)
        ratio = backend.pick(self.hard, columns) * backend.take(model.inverse, columns)
        ratio = backend.clip(ratio, -_RATIO, _RATIO) + 4 * _RATIO * backend.cast(
            stamp >= recent[:, None]
        )
        at = xp.argmin(xp.where(real, ratio * (1 << _AGE_BITS) + stamp, BLOCKED), axis=1)
        column = backend.pick(columns, at)
        active = real[:, 0]

        last = backend.pick(self.chosen, backend.clip(self.count_chosen - 1, low=0))
        place = xp.where(removing, backend.pick(places, at), self.count_chosen)
        backend.assign_where(self.chosen, place, xp.where(removing, last, column), active)
        self.count_chosen = self.count_chosen + xp.where(removing, -backend.cast(active), 1)
        backend.assign_where(self.stamp, column, backend.full(column.shape, now), active)
        self.flip(column, active)
        self.cost = self.total
