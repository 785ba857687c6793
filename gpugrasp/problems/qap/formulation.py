"""The QAP as the strategies see it: a permutation in integers, which swaps change."""

from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import SPECULATING, CostScale, Formulation, Workload
from gpugrasp.core.moves import MoveTable, Neighbourhood
from gpugrasp.data.matrices import largest
from gpugrasp.problems.qap import QAP_32, QAP_64, tuning
from gpugrasp.problems.qap.flows import Flows
from gpugrasp.problems.qap.growth import READS_PER_STEP
from gpugrasp.problems.qap.states import QapPartial, QapState, QapTables
from gpugrasp.spaces.permutation import PermutationSpace


class QapFormulation(Formulation):
    """A row gives each free item a free place. `fixed` has each item's place, or -1 if it is free.

    Fixed items are taken out, and leave a linear cost for the others. Spare places go to dummy
    items that have no flows.
    """

    def __init__(
        self, flow: Ints, distance: Ints, fixed: Ints, unit: int | float, backend: Backend
    ) -> None:
        self._real_items = len(fixed)
        dummies = len(distance) - len(fixed)
        flow = np.pad(flow, (0, dummies)) if dummies else flow
        self._fixed = np.concatenate([fixed, np.full(dummies, -1)])
        if (self._fixed >= 0).all():
            self._fixed[0] = -1  # The search needs an item, even if it has only one place.
        self._items = np.flatnonzero(self._fixed < 0)
        self._places = np.delete(np.arange(len(distance)), self._fixed[self._fixed >= 0])
        constant, linear = 0, np.zeros(flow.shape, np.int64)
        if len(self._items) < len(flow):
            constant, linear = self._costs_of_fixed_items(flow, distance)
            flow = flow[self._items][:, self._items]
            distance = distance[self._places][:, self._places]
        self._flows = Flows.of(flow, distance, linear)
        self.scale = CostScale(unit, constant)

        dtype = "int32" if _fits_32_bits(self._flows) else "int64"
        self._tables = tables = QapTables(self._flows, dtype, backend)
        n = tables.n
        swaps = Neighbourhood("swap", 0, tables.swaps)
        moves = MoveTable(backend, [swaps], swaps.width, stride=2, delta_dtype=dtype)
        super().__init__(backend, PermutationSpace(n), moves)

        pairs = int(np.count_nonzero(flow))
        self.tunings = tuning.approaches(n, pairs)
        move_work = n * n * max(tables.terms, 1) + 40 * n
        growth_work = min(n * (4 * n + pairs // 2), READS_PER_STEP)
        self.work = Workload(
            load=n * move_work // 2,
            move=move_work,
            addition=growth_work,
            serial=growth_work,
            sweeping_threads=SPECULATING,
        )

        # The arguments are the fields of the C++ struct, whose comments explain them.
        self.kernel = QAP_32 if dtype == "int32" else QAP_64
        spans = (m.max(initial=0) - m.min(initial=0) for m in (self._flows.a, self._flows.b))
        self.arguments = {
            "n": n,
            "terms": tables.terms,
            "linear": tables.linear,
            "a": tables.a,
            "b": tables.b,
            "pair": tables.pair,
            "cross": tables.cross,
            "kinds": tables.kinds,
            "narrow": int(self.kernel is QAP_32 and max(spans) < 2**15),
            "linear_pitch": n * int(self._flows.linear.any()),
            "reciprocal": 2**44 // n + 1,
        }

    def _costs_of_fixed_items(self, flow: Ints, distance: Ints) -> tuple[int, Ints]:
        """Returns the cost among them, and their cost with each free item in each free place."""
        fixed = np.flatnonzero(self._fixed >= 0)
        taken = self._fixed[fixed]
        outgoing = flow[self._items][:, fixed] @ distance[self._places][:, taken].T
        incoming = flow[fixed][:, self._items].T @ distance[taken][:, self._places]
        return int((flow[fixed][:, fixed] * distance[taken][:, taken]).sum()), outgoing + incoming

    def partial(self, count: int, clock: Clock) -> QapPartial:
        return QapPartial(self._tables, count)

    def state(self, x: Array, clock: Clock) -> QapState:
        return QapState(self._tables, x)

    def routine_arguments(self, name: str, clock: Clock) -> dict[str, Any]:
        return self._growth_arguments

    @cached_property
    def _growth_arguments(self) -> dict[str, Any]:
        """A table that could be empty gets a spare entry, so that it has an address."""
        flows, put = self._flows, self.backend.put
        item, partner = np.nonzero(flows.a.any(axis=0).T)
        offsets = np.searchsorted(item, np.arange(self.size + 1))
        return {
            "n": self.size,
            "terms": len(flows.a),
            "pairs": len(item),
            "partners_offsets": put(offsets.astype(np.int32)),
            "partners_columns": put(np.append(partner, 0).astype(np.int32)),
            "flows": put(np.append(flows.a[:, partner, item].T, 0)),
            "distances": put(np.append(flows.b, 0)),
            "linear": put(flows.linear),
        }

    def decode(self, row: Host) -> Ints:
        solution = self._fixed.copy()
        solution[self._items] = self._places[row]
        return solution[: self._real_items]

    def encode(self, solution: Ints) -> Host:
        solution = np.concatenate([solution, np.setdiff1d(np.arange(len(self._fixed)), solution)])
        return np.searchsorted(self._places, solution[self._items]).astype(np.int32)


def _fits_32_bits(flows: Flows) -> bool:
    """Returns whether every entry of a cost table, and every delta, fits 32 bits.

    An item costs at most its sorted flows times the largest sorted distances. A swap changes two
    such costs, which include the flow between the two items.
    """
    bound = float(largest(flows.linear))
    if 0 < 2 * len(flows.linear) * largest(flows.a) * largest(flows.b) < 2**26 - bound:
        return True  # This far cruder bound saves the sorting, which slows many small instances.
    for a, b in zip(flows.a, flows.b, strict=True):
        longest = np.sort(np.abs(b), axis=0).max(axis=1).astype(np.float64)
        bound += float((longest @ np.sort(np.abs(a), axis=0)).max())
    signed = any(matrix.min(initial=0) < 0 for matrix in (flows.linear, flows.a, flows.b))
    entries = max(largest(matrix) for matrix in (flows.a, flows.b, flows.pair, flows.cross))
    return bound * (4 if signed else 2) < 2**31 - 2 and entries < 2**28
