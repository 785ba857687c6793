"""The protocol over a user's functions. It has no kernels, so it runs as array code."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.choice import best_after
from gpugrasp.errors import InputError
from gpugrasp.problems.custom.functions import Calls, Definition, Scores
from gpugrasp.problems.custom.moves import Edit, Exchanges, Shifts, Swaps, moves_of
from gpugrasp.problems.kinds import Bits, Kind
from gpugrasp.problems.protocol import Model, Partial, State, Weighted

_PART_ENTRIES = 1 << 20  # of the neighbours that are built at once
_SAMPLE = 61  # random solutions; a prime, so that a wrong shape is unlikely to pass for right


class CustomModel(Model):
    def __init__(
        self,
        kind: Kind,
        definition: Definition,
        maximize: bool,
        scale: float | None,
        backend: Backend,
    ) -> None:
        self.backend, self.definition = backend, definition
        self.calls, self.kind = Calls(definition, backend), moves_of(kind, backend)
        self.subset = isinstance(self.kind, Exchanges)
        self.dtype = "int8" if self.subset or isinstance(kind, Bits) else "int32"
        self.size = self.attributes = kind.n
        self.moves, self.stride = self.kind.count, self.kind.stride
        self.elements = kind.n * (1 if self.subset else self.kind.values)
        self.additions = self.kind.size if isinstance(self.kind, Exchanges) else kind.n
        self.scores = Scores(
            self.calls, self.kind.shown(backend.put(self.random(_SAMPLE))), maximize, scale
        )
        self.delta_work = 1 if definition.deltas else 4
        self.sweeps, self.tolerance = 4.0, self.scores.tolerance
        if self.scores.constrained:
            self.bar, self.weighted_steps = self.scores.penalty.bar, 10 + self.additions // 2

    def random(self, count: int) -> Ints:
        """Solutions of all sorts: bits vary in density, from none set to all."""
        noise = rng.keys(count * self.size, 0).reshape(count, -1) >> 32
        if isinstance(self.kind, Shifts):
            if self.dtype == "int8":
                return (noise < np.linspace(0, rng.ONE, count)[:, None]).astype(np.int64)
            return noise % self.kind.values
        order = np.argsort(noise, axis=1, kind="stable")
        return (order < self.additions).astype(np.int64) if self.subset else order

    @property
    def tabu(self) -> tuple[float, int, int]:
        return (
            2 + self.additions / 4,
            min(self.size // 8, 1 + self.size // 50),
            min(6, self.size // 4),
        )

    def effort(self, number: int) -> float:
        return number

    def defaults(self) -> Mapping[str, Any]:
        weighting = self.scores.constrained and not self.definition.allowed
        return {
            "construction": {"name": "reactive", "scheme": "sample-greedy", "values": (2, 4, 16)},
            "local_search": "weighting" if weighting else "tabu",
            "relinking": "mixed",
            "pool_size": 6,
        }

    def partial(self, count: int) -> Partial:
        return CustomPartial(self, count)

    def state(self, x: Array) -> State:
        return CustomState(self, x)

    def weighted(self, x: Array) -> Weighted:
        return CustomWeighted(self, x)

    def members(self, x: Host) -> Ints:
        return np.nonzero(x)[1] if self.subset else super().members(x)

    def decode(self, x: Host) -> Ints:
        return np.flatnonzero(x) if self.subset else super().decode(x)

    def encode(self, solution: Ints) -> Host:
        return super().encode(
            np.bincount(solution, minlength=self.size) if self.subset else solution
        )

    def after(self, x: Array, edit: Edit, function: Any) -> Array:
        """function of each edited solution, as [batch, k, columns], built a few at a time."""
        xp, (count, k) = self.backend.xp, edit.i.shape
        step, parts = max(1, _PART_ENTRIES // (count * self.size)), []
        for begin in range(0, k, step):
            part = slice(begin, min(begin + step, k))
            i, a = edit.i[:, part], edit.a[:, part]
            piece = (
                Edit(i, a, i, a)
                if edit.j is edit.i
                else Edit(i, a, edit.j[:, part], edit.b[:, part])
            )
            shown = self.kind.shown(xp.reshape(self.kind.edited(x, piece), (-1, self.size)))
            parts.append(xp.reshape(function(shown), (count, i.shape[1], -1)))
        return xp.concat(parts, axis=1)


class CustomPartial(Partial):
    """Holds a whole solution in which some entries are settled, so that an objective for whole
    solutions can score a candidate. Slot k * choices + c gives the k-th open item its c-th value.
    """

    def __init__(self, model: CustomModel, count: int) -> None:
        self.model, self.backend = model, model.backend
        backend, rows = model.backend, model.backend.full((count, 1), 0)
        self.x, self.settled = rows + model.kind.first(), backend.full((count, model.size), 0)
        self.items, self.values = (
            rows + backend.arange(model.size),
            rows + backend.arange(model.kind.values),
        )
        self.left, self.missing = model.size, model.additions
        self._count()

    def _count(self) -> None:
        kind = self.model.kind
        self.choices = (
            1 if self.model.subset else self.left if isinstance(kind, Swaps) else kind.values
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
        return item if self.model.subset else item * self.model.kind.values + value

    def greedy(self, slots: Array) -> Array:
        model, xp, (item, value) = self.model, self.backend.xp, self._candidates(slots)
        if model.definition.greedy:
            return model.scores.fixed(model.calls("greedy", *self._shown(item, value)), "greedy")
        edit, scores = model.kind.setting(self.x, item, value), model.scores
        cost = model.after(self.x, edit, scores.objective)[:, :, 0]
        if not scores.constrained:
            return cost
        return scores.penalty(
            xp, cost, xp.sum(model.after(self.x, edit, scores.violations), axis=2)
        )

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
            self.model.kind,
            self._candidates(slot[:, None]),
        )
        self.x = kind.edited(self.x, kind.setting(self.x, item, value))[:, 0, :]
        backend.assign(self.settled, item[:, 0], backend.full(slot.shape, 1))
        self.left, self.missing = self.left - 1, self.missing - 1
        backend.assign(self.items, slot // self.choices, backend.copy(self.items[:, self.left]))
        if isinstance(kind, Swaps):
            backend.assign(
                self.values, slot % self.choices, backend.copy(self.values[:, self.left])
            )
        self._count()

    def solutions(self) -> Array:
        return self.backend.cast(self.x, self.model.dtype)


class CustomState(State):
    """Costs always come from the objective itself, and each move's delta is checked against it."""

    def __init__(self, model: CustomModel, x: Array) -> None:
        self.model, self.backend = model, model.backend
        self._all = model.backend.full((x.shape[0], 1), 0) + model.backend.arange(model.moves)
        self._load(model.backend.cast(x))

    def _load(self, entries: Array) -> None:
        model, xp = self.model, self.backend.xp
        self._entries, self.x = entries, self.backend.cast(entries, model.dtype)
        self._shown = model.kind.shown(entries)
        self.objective, self.excess = (
            model.scores.objective(self._shown),
            model.scores.violations(self._shown),
        )
        self.cost = model.scores.penalty(xp, self.objective, xp.sum(self.excess, axis=1))

    def _edit(self, moves: Array | None) -> Edit:
        return self.model.kind.edit(self._entries, self._all if moves is None else moves)

    def _gains(self, edit: Edit) -> Array:
        """The change in the objective, as a cost."""
        model = self.model
        if model.definition.deltas:
            changes = model.calls("deltas", self._shown, *model.kind.described(edit))
            return model.scores.fixed(changes, "deltas")
        return (
            model.after(self._entries, edit, model.scores.objective)[:, :, 0]
            - self.objective[:, None]
        )

    def changes(self, edit: Edit) -> tuple[Array, Array, Array]:
        """In the objective, in each constraint's excess, and whether the move is allowed."""
        model, xp = self.model, self.backend.xp
        possible = self.backend.pick(self._entries, edit.j) != edit.b
        feasible = xp.all(self.excess == 0, axis=1)[:, None]
        excess = self.excess[:, None, :] * 0
        if model.scores.constrained and not (model.definition.allowed and xp.all(feasible)):
            excess = (
                model.after(self._entries, edit, model.scores.violations) - self.excess[:, None, :]
            )
        if model.definition.allowed:
            allowed = model.calls("allowed", self._shown, *model.kind.described(edit)) != 0
            possible = possible & (allowed | ~feasible)
        return self._gains(edit) + model.scores.tolerance, excess, possible

    def deltas(self, moves: Array | None = None) -> Array:
        xp, (gains, excess, possible) = self.backend.xp, self.changes(self._edit(moves))
        return xp.where(
            possible, self.model.scores.penalty(xp, gains, xp.sum(excess, axis=2)), BLOCKED
        )

    def apply(self, move: Array, active: Array) -> None:
        backend, xp, model, edit = (
            self.backend,
            self.backend.xp,
            self.model,
            self._edit(move[:, None]),
        )
        claimed, before, shown = self._gains(edit)[:, 0], self.objective, self._shown
        was_feasible = xp.all(self.excess == 0, axis=1)
        moved = model.kind.edited(self._entries, edit)[:, 0, :]
        self._load(backend.choose_rows(active, moved, self._entries))

        real = self.objective - before
        wrong = active & (xp.abs(real - claimed) > model.scores.tolerance)
        escaped = was_feasible & xp.any(self.excess > 0, axis=1) & bool(model.definition.allowed)
        if not xp.any(wrong | escaped):
            return
        row = int(np.argmax(backend.get(wrong | escaped)))
        described = tuple(int(part[row, 0]) for part in model.kind.described(edit))
        start = np.array2string(backend.get(shown)[row], threshold=30, max_line_width=1000)
        where = f"the move {described} from the solution {start}"
        if not backend.get(wrong)[row]:
            raise InputError(
                f"infeasible move: `allowed` permits {where}, which breaks a constraint"
            )
        if not model.definition.deltas:
            raise InputError(f"objective is not deterministic: it gave two values after {where}")
        said, found = (model.scores.shown_change(int(change[row])) for change in (claimed, real))
        raise InputError(
            f"wrong delta: `deltas` gives {said:g} for {where}, "
            f"but the objective changes by {found:g}"
        )

    def inverse(self, move: Array) -> Array:
        return self.model.kind.inverse(self._entries, move[:, None])[:, 0]

    def toward(self, guide: "CustomState") -> Array:
        edit, pick = self._edit(None), self.backend.pick
        astray = self._entries != guide._entries
        lands = (pick(guide._entries, edit.i) == edit.a) | (pick(guide._entries, edit.j) == edit.b)
        return lands & pick(astray, edit.i) & pick(astray, edit.j)

    def expiry(self, until: Array, now: int) -> Array:
        edit, pick = self._edit(None), self.backend.pick
        return self.backend.xp.maximum(pick(until, edit.i), pick(until, edit.j))

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        edit = self._edit(move[:, None])
        for entry in (edit.i, edit.j):
            self.backend.assign_where(until, entry[:, 0], time, active)


class CustomWeighted(CustomState, Weighted):
    """Tabu search on objective + weight * excess. A constraint's weight rises while it is broken,
    and all fall while none is."""

    def __init__(self, model: CustomModel, x: Array) -> None:
        super().__init__(model, x)
        self.weights = self.excess * 0 + max(16, model.scores.typical >> 9)
        self.until = model.backend.full(x.shape, 0)

    def step(self, key: Array, step: int, steps: int, best: Array) -> None:
        backend, xp, (_, tenure, jitter) = self.backend, self.backend.xp, self.model.tabu
        gains, excess, possible = self.changes(self._edit(None))
        mended = xp.all(excess + self.excess[:, None, :] == 0, axis=2)
        record = mended & (gains < (best - self.objective)[:, None])
        values = gains + xp.sum(self.weights[:, None, :] * excess, axis=2)
        values = xp.where(record, gains - (1 << 60), values)
        free = possible & (record | (self.expiry(self.until, step) <= step))
        least, move = best_after(backend, xp.where(free, values, BLOCKED), rng.draw(key, step, 0))
        time = step + 2 + tenure + rng.portion(jitter + 1, rng.draw(key, step, 1))
        self.forbid(move, self.until, time, least != BLOCKED)
        self.apply(move, least != BLOCKED)
        broken, w = self.excess > 0, self.weights
        falling = xp.where(xp.any(broken, axis=1)[:, None], w, w - (w >> 2))
        self.weights = xp.clip(xp.where(broken, w + (w >> 1), falling), 4, 1 << 32)
