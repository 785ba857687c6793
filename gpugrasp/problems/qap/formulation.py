"""Permutations changed by swaps, as in kernels/problems/qap/formulation.h."""

from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import SPECULATING, CostScale, Formulation, Workload
from gpugrasp.core.moves import MoveTable, Neighbourhood
from gpugrasp.core.states import Partial, State
from gpugrasp.data.matrices import largest
from gpugrasp.problems.qap import QAP_32, QAP_64, tuning
from gpugrasp.problems.qap.flows import Flows, added_flows
from gpugrasp.problems.qap.growth import READS_PER_STEP
from gpugrasp.spaces.permutation import PermutationSpace


class QapFormulation(Formulation):
    """Fixed items are taken out, and leave a linear cost for the others. Places that are left over
    go to made-up items with no flows."""

    def __init__(
        self, flow: Ints, distance: Ints, fixed: Ints, unit: int | float, backend: Backend
    ) -> None:
        self._real = len(fixed)
        flow = np.pad(flow, (0, len(distance) - self._real)) if self._real < len(distance) else flow
        fixed = np.concatenate([fixed, np.full(len(distance) - self._real, -1)])
        self._fixed = fixed.copy()
        if (fixed >= 0).all():
            self._fixed[0] = -1  # the search needs an item, even with nowhere to go
        held = np.flatnonzero(self._fixed >= 0)
        at = self._fixed[held]
        self._items = items = np.flatnonzero(self._fixed < 0)
        self._places = places = np.delete(np.arange(len(fixed)), at)
        linear = np.zeros((len(items), len(items)), np.int64)
        constant = 0
        if len(held):
            linear = flow[items][:, held] @ distance[places][:, at].T
            linear += flow[held][:, items].T @ distance[at][:, places]
            constant = int((flow[held][:, held] * distance[at][:, at]).sum())
            flow = flow[items][:, items]
            distance = distance[places][:, places]
        flows = Flows.of(flow, distance, linear)

        n = len(items)
        swaps = Neighbourhood("swap", 0, max(n // 2, 1) * n)
        dtype = "int32" if _fits_32_bits(flows) else "int64"
        moves = MoveTable(backend, [swaps], swaps.width, stride=2, delta_dtype=dtype)
        super().__init__(backend, PermutationSpace(n), moves)
        self.scale = CostScale(unit, constant)
        self.terms = len(flows.a)
        self.kernel = QAP_32 if dtype == "int32" else QAP_64
        self.linear = backend.put(flows.linear.astype(dtype))
        self.a, self.b, self.pair, self.cross = flows.on(backend, dtype)
        spans = (max(m.max(initial=0), 0) - min(m.min(initial=0), 0) for m in (flows.a, flows.b))
        move_work = n * n * max(self.terms, 1) + 40 * n
        self._flows = flows
        pairs = int(np.count_nonzero(flow))
        step = min(n * (4 * n + pairs // 2), READS_PER_STEP)
        self.work = Workload(
            load=n * move_work // 2,
            move=move_work,
            addition=step,
            serial=step,
            sweeping_threads=SPECULATING,
        )
        self.tunings = tuning.approaches(n, pairs)
        self.kinds = backend.put(_kinds(flows))
        self.arguments = {
            "n": self.size,
            "terms": self.terms,
            "linear": self.linear,
            "a": self.a,
            "b": self.b,
            "pair": self.pair,
            "cross": self.cross,
            "kinds": self.kinds,
            "narrow": int(self.kernel is QAP_32 and max(spans) < 2**15),
            "linear_pitch": n * int(flows.linear.any()),
            "reciprocal": 2**44 // self.size + 1,
        }

    def routine_arguments(self, name: str, clock: Clock) -> dict[str, Any]:
        return self._as_lists

    @cached_property
    def _as_lists(self) -> dict[str, Any]:
        flows, put = self._flows, self.backend.put
        item, partner = np.nonzero(flows.a.any(axis=0).T)
        return {
            "n": self.size,
            "terms": self.terms,
            "pairs": len(item),
            "partners_offsets": put(
                np.searchsorted(item, np.arange(self.size + 1)).astype(np.int32)
            ),
            "partners_columns": put(np.append(partner, 0).astype(np.int32)),
            "flows": put(np.append(flows.a[:, partner, item].T, 0)),
            "distances": put(np.append(flows.b, 0)),
            "linear": put(flows.linear),
        }

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """The two items of each move. Move d * n + i swaps i and i + d + 1, cyclically."""
        move = self.backend.arange(self.moves.count)
        n = self.size
        return move % n, (move % n + move // n + 1) % n

    def partial(self, count: int, clock: Clock) -> Partial:
        return QapPartial(self, count)

    def state(self, x: Array, clock: Clock) -> State:
        return QapState(self, x)

    def empty_table(self, count: int) -> Array:
        return self.backend.full((count, 1, 1), 0) + self.backend.cast(self.linear)

    def flows(self, item: Array, *places: Array) -> Array:
        change = self.backend.xp.stack(places, axis=1)
        return added_flows(self.backend, self.a, self.b, self.terms, item, change)

    def decode(self, row: Host) -> Ints:
        solution = self._fixed.copy()
        solution[self._items] = self._places[row]
        return solution[: self._real]

    def encode(self, solution: Ints) -> Host:
        solution = np.concatenate([solution, np.setdiff1d(np.arange(len(self._fixed)), solution)])
        return np.searchsorted(self._places, solution[self._items]).astype(np.int32)


def _kinds(flows: Flows) -> Host:
    """Items of one kind have the same costs and flows, so swapping them is no move."""
    n = len(flows.linear)
    kinds = np.arange(n, dtype=np.int32)
    sums = flows.linear.sum(axis=1) + flows.a.sum(axis=(0, 1)) + flows.a.sum(axis=(0, 2))
    order = np.argsort(sums, kind="stable")
    for at in np.flatnonzero(np.diff(sums[order]) == 0):
        i, j = order[at : at + 2]
        swapped = np.arange(n)
        swapped[[i, j]] = j, i
        rows = (flows.a[:, i, swapped] == flows.a[:, j]).all()
        columns = (flows.a[:, swapped, i] == flows.a[:, :, j]).all()
        if rows and columns and (flows.linear[i] == flows.linear[j]).all():
            kinds[j] = kinds[i]
    return kinds


def _fits_32_bits(flows: Flows) -> bool:
    """An item costs at most its sorted flows times the largest sorted distances. A swap changes
    two such costs, and the pair's own flow is counted in them."""
    reach = float(largest(flows.linear))
    if 0 < 2 * len(flows.linear) * largest(flows.a) * largest(flows.b) < 2**26 - reach:
        return True  # by a far cruder bound, which saves sorting each of many small instances
    for a, b in zip(flows.a, flows.b, strict=True):
        longest = np.sort(np.abs(b), axis=0).max(axis=1).astype(np.float64)
        reach += float((longest @ np.sort(np.abs(a), axis=0)).max())
    signed = any(matrix.min(initial=0) < 0 for matrix in (flows.linear, flows.a, flows.b))
    entries = max(largest(matrix) for matrix in (flows.a, flows.b, flows.pair, flows.cross))
    return reach * (4 if signed else 2) < 2**31 - 2 and entries < 2**28


class QapPartial(Partial):
    """Slot k * left + l puts the k-th open item in the l-th open place."""

    def __init__(self, formulation: QapFormulation, count: int) -> None:
        backend, n = formulation.backend, formulation.size
        self.formulation = formulation
        self.backend = backend
        self.left = n
        self.table = formulation.empty_table(count)
        self.items, self.places, self.x = (
            backend.full((count, n), 0) + backend.arange(n) for _ in "ipx"
        )
        self.width = n * n
        self.count = backend.full((count,), n * n)

    def element(self, slots: Array) -> Array:
        item = self.backend.pick(self.items, slots // self.left)
        place = self.backend.pick(self.places, slots % self.left)
        return item * self.formulation.size + place

    def greedy(self, slots: Array) -> Array:
        flat = self.backend.xp.reshape(self.table, (slots.shape[0], -1))
        return self.backend.pick(flat, self.element(slots))

    def add(self, slot: Array, active: Array) -> None:
        backend = self.backend
        k = slot // self.left
        at = slot % self.left
        item = backend.pick(self.items, k)
        place = backend.pick(self.places, at)
        self.left -= 1
        backend.assign(self.x, item, place)
        backend.assign(self.items, k, backend.copy(self.items[:, self.left]))
        backend.assign(self.places, at, backend.copy(self.places[:, self.left]))
        self.table += self.formulation.flows(item, place)
        self.width = self.left**2
        self.count = backend.full(slot.shape, self.width)

    def solutions(self) -> Array:
        if self.left:
            self.backend.assign(self.x, self.items[:, : self.left], self.places[:, : self.left])
        return self.backend.cast(self.x, "int32")


class QapState(State):
    """table[b, i, l] is what item i would cost in place l, with the others staying."""

    def __init__(self, formulation: QapFormulation, x: Array) -> None:
        self.formulation = formulation
        self.backend = formulation.backend
        self.x = formulation.backend.copy(x)
        backend, xp, n = formulation.backend, formulation.backend.xp, formulation.size
        places = backend.cast(x)
        self.table = formulation.empty_table(x.shape[0])
        for term in range(formulation.terms):
            reach = backend.take(formulation.b[term, ...], places)  # [batch, k, l]
            self.table += backend.integer_product(formulation.a[term, ...].T, reach)
        own = backend.arange(n)[None, :] * n + places
        linear = backend.cast(backend.take(xp.reshape(formulation.linear, (-1,)), own))
        self.cost = xp.sum(self._entries(own) + linear, axis=1) // 2

    def _entries(self, flat: Array) -> Array:
        return self.backend.pick(self.backend.xp.reshape(self.table, (flat.shape[0], -1)), flat)

    def _ends(self, moves: Array | None) -> tuple[Array, Array]:
        first, second = self.formulation.ends
        if moves is None:
            return first[None, :], second[None, :]
        return self.backend.take(first, moves), self.backend.take(second, moves)

    def deltas(self, moves: Array | None = None) -> Array:
        backend, formulation, n = self.backend, self.formulation, self.formulation.size
        i, j = self._ends(moves)
        places = backend.cast(self.x)
        p = backend.pick(places, i)
        q = backend.pick(places, j)
        own = self._entries(backend.arange(n)[None, :] * n + places)
        moved = self._entries(i * n + q) + self._entries(j * n + p)
        correction = backend.cast(formulation.pair[i, j]) * backend.cast(formulation.cross[p, q])
        deltas = moved - backend.pick(own, i) - backend.pick(own, j) + correction
        alike = backend.take(formulation.kinds, i) == backend.take(formulation.kinds, j)
        return backend.xp.where(alike, BLOCKED, deltas)

    def apply(self, move: Array, active: Array) -> None:
        backend, xp = self.backend, self.backend.xp
        self.cost = self.cost + xp.where(active, self.deltas(move[:, None])[:, 0], 0)
        i, j = self._ends(move)
        j = xp.where(active, j, i)
        p = backend.pick(self.x, i)
        q = backend.pick(self.x, j)
        self.table += self.formulation.flows(i, backend.cast(q), backend.cast(p))
        self.table += self.formulation.flows(j, backend.cast(p), backend.cast(q))
        backend.assign(self.x, i, q)
        backend.assign(self.x, j, p)

    def toward(self, guide: State) -> Array:
        pick, (i, j) = self.backend.pick, self._ends(None)
        lands = (pick(self.x, i) == pick(guide.x, j)) | (pick(self.x, j) == pick(guide.x, i))
        return lands & (i != j)

    def forbid(self, move: Array, until: Array, time: Array, active: Array) -> None:
        n = self.formulation.size
        self.backend.assign_where(until, move, time, active)
        # Half-way round, an even n has two moves for each swap.
        twin = move - move % n + (move + n // 2) % n
        self.backend.assign_where(until, twin, time, active & (2 * (move // n + 1) == n))
