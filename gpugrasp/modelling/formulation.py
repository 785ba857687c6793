"""The protocol over a user's functions."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.formulation import Neighbourhood, Workload
from gpugrasp.core.sampling import Level, Outcome, SampledFormulation
from gpugrasp.core.states import Partial, State, Weighted
from gpugrasp.errors import InputError
from gpugrasp.modelling import trials, tuning
from gpugrasp.modelling.functions import Calls, Definition
from gpugrasp.modelling.fused import Fused
from gpugrasp.modelling.mending import mended
from gpugrasp.modelling.moves import Edit, Exchanges, Shifts, moves_of
from gpugrasp.modelling.partial import CustomPartial
from gpugrasp.modelling.proposals import FRIENDS, NONE, Proposals, Shape
from gpugrasp.modelling.scores import TOO_LARGE, Scores
from gpugrasp.modelling.states import CustomState, CustomWeighted, weight_limits
from gpugrasp.spaces.base import Space
from gpugrasp.spaces.ordering import Ordering

_PART_ENTRIES = 1 << 20  # of the neighbours that are built at once
_PART_SECONDS = 0.03  # that a slow objective may take between two looks at the clock
_SHARED_OUT = 100_000  # work enough that each core gets a trajectory
_SAMPLE = 61  # random solutions; a prime, so that a wrong shape is unlikely to pass for right
_OWN_FAULTS = constant("modelling/scores.h", "kOwnFaults")
_WHERE = "gpugrasp.testing.check_problem may show where"
_FAULTS = {
    constant("modelling/scores.h", name): words
    for name, words in {
        "kOverflow": f"a function's value is {TOO_LARGE}",
        "kWrongDelta": f"wrong delta: `deltas` and the objective disagree on a move; {_WHERE}",
        "kNotAllowed": f"infeasible move: `allowed` permits one that breaks a constraint; {_WHERE}",
    }.items()
}


class CustomFormulation(SampledFormulation):
    checks_deltas = True

    def __init__(
        self,
        space: Space,
        definition: Definition,
        maximize: bool,
        scale: float | None,
        backend: Backend,
        clock: Clock,
    ) -> None:
        self.mover = moves_of(space, backend)
        super().__init__(backend, space, [Neighbourhood("move", 0, self.mover.count)])
        self.definition = definition
        self.calls = Calls(definition, backend)
        program = definition.program
        self.shape = program.shape if program else Shape.of(space, told=False)
        if program:
            self.calls.fused = Fused.open(program, self.shape, backend, clock)
        self.subset = isinstance(self.mover, Exchanges)
        self.attributes = space.n
        self.stride = self.mover.stride
        self.additions = self.mover.size if isinstance(self.mover, Exchanges) else space.n
        sample = self.mover.shown(backend.put(self.random(_SAMPLE)))
        began = perf_counter()
        self.scores = Scores(self.calls, sample, maximize, scale)
        self.solution_seconds = max(perf_counter() - began, 1e-9) / _SAMPLE
        self.work = Workload(delta=1 if definition.deltas else 4)
        constrained = self.scores.constrained
        if constrained:
            self.infeasible_from = self.scores.penalty.infeasible_from
        weighting = constrained and not definition.allowed
        self.tuning = tuning.tuning(self.size, self.additions, constrained, weighting)
        self._prepare_sampling(backend.get(sample))
        scans = self.moves <= tuning.SCANNED_MOVES and not isinstance(space, Ordering)
        if program or not (scans or definition.deltas or definition.allowed):
            entries, greedy = self.shape.n, bool(definition.greedy)
            self.tuning = tuning.sampling(self.tuning, entries, self.moves, bool(program), greedy)
        if program:
            self.work = replace(self.work, load=_SHARED_OUT)
        if program and self.calls.fused:
            self.kernel = program.formulation
            self.fault = backend.put(np.zeros(1, np.int32))
            call = 20 + self.size + self.calls.fused.turns
            self.work = replace(self.work, move=call * self.moves, greedy=call)

    @cached_property
    def arguments(self) -> Mapping[str, Any]:
        program, fused = self.definition.program, self.calls.fused
        if program is None or fused is None:
            return {}
        scores = self.scores.arguments()
        scores |= {"words": fused.words, "fault": self.fault}
        scores |= {"room": fused.room, "kept": program.state_bytes}
        first_weight, heaviest = weight_limits(self)
        return {
            "n": self.size,
            "values": self.mover.values,
            "shown": self.shape.n,
            "count": self.moves,
            "first_weight": first_weight,
            "heaviest": heaviest,
            "tenure": self.tuning.tabu.tenure,
            "jitter": self.tuning.tabu.jitter,
            **{f"scores.{name}": value for name, value in scores.items()},
        }

    def recover(self) -> bool:
        fault = -int(self.backend.get(self.fault)[0])
        if fault in _FAULTS:
            raise InputError(_FAULTS[fault])
        if fault and self.calls.fused:
            self.calls.fused.make_room(fault - _OWN_FAULTS)
            self.fault = self.backend.put(np.zeros(1, np.int32))
            del self.arguments
        return bool(fault)

    def _prepare_sampling(self, sample: Ints) -> None:
        self.kinds = self.shape.kinds
        self.is_order = self.shape.name == "kOrder"
        self.friends = FRIENDS
        self.hot_rate = min(tuning.HOTTEST, tuning.HOT_MOVES_PER_ENTRY * self.shape.n / self.moves)
        # Array constraints may differ in scale, and each counts by what it is on random solutions.
        exponents = np.array(self.scores.factors or [0], np.float64)
        self.violation_scales = np.exp2(exponents - exponents.min())
        chances = rng.draw(rng.keys(len(sample), 1)[:, None], 0, np.arange(2)[:, None, None])
        friends = np.zeros((self.shape.values, FRIENDS), np.int32)
        moves = self.shape.propose(sample, 0 * chances[0], chances[0], chances[1], friends)
        rows = np.flatnonzero(moves.change != NONE)
        self.typical = (1.0, 1.0)
        if len(rows):
            moved = self.shape.applied(
                sample, rows, Proposals(*(v[rows, 0] for v in vars(moves).values()))
            )
            pairs = zip(trials.scored(self, moved), trials.scored(self, sample[rows]), strict=True)
            objective, violation = (_typical(np.abs(after - before)) for after, before in pairs)
            self.typical = (objective, violation)

    def drawn(self, keys: Ints) -> Ints:
        return self._from_noise(rng.draw(keys[:, None], 0, np.arange(self.size)))

    def _from_noise(self, noise: Ints) -> Ints:
        if isinstance(self.mover, Shifts):
            return noise % self.mover.values
        order = np.argsort(noise, axis=1, kind="stable")
        return (order < self.additions).astype(np.int64) if self.subset else order

    def shown(self, rows: Host) -> Ints:
        return np.nonzero(rows)[1].reshape(len(rows), -1) if self.subset else rows.astype(np.int64)

    def rows(self, shown: Ints) -> Host:
        return np.stack([self.encode(solution) for solution in shown])

    def mend(self, x: Ints, key: int, clock: Clock) -> Ints:
        suits = self.scores.constrained and isinstance(self.mover, Shifts)
        return mended(self, x, key, clock) if suits and not self.definition.program else x

    def try_moves(self, x: Ints, keys: Ints, level: Level, clock: Clock) -> Outcome:
        fused = self.calls.fused
        found = (
            fused.run(x, keys, level, clock) if fused else trials.run(self, x, keys, level, clock)
        )
        checked = not self.definition.program or self.definition.deltas
        if checked and not clock.expired():
            real = trials.scored(self, found.x)[0]
            drift = np.abs(real - found.objective)
            if (drift > self.scores.tolerance * np.maximum(np.abs(real), self.scores.top)).any():
                if not self.definition.program:
                    raise InputError(
                        "objective is not deterministic: it gave a solution two values"
                    )
                raise InputError(
                    f"wrong delta: the deltas of a run of moves add up to {drift.max():g} more or "
                    f"less than the objective changes; {_WHERE}"
                )
        return found

    def random(self, count: int) -> Ints:
        """Solutions of all sorts: bits vary in density, from none set to all."""
        noise = rng.keys(count * self.size, 0).reshape(count, -1) >> 32
        if isinstance(self.mover, Shifts) and self.dtype == "int8":
            return (noise < np.linspace(0, rng.ONE, count)[:, None]).astype(np.int64)
        return self._from_noise(noise)

    def partial(self, count: int) -> Partial:
        return CustomPartial(self, count)

    def state(self, x: Array) -> State:
        return CustomState(self, x)

    def weighted(self, x: Array) -> Weighted:
        return CustomWeighted(self, x)

    def in_parts(self, score: Callable[[Array], Array], index: Array) -> Array:
        """score(index), for moves or candidates [batch, k], a few columns at a time."""
        solutions = _PART_ENTRIES / self.size
        evaluates = self.scores.constrained or not self.definition.deltas
        if evaluates and math.isfinite(self.clock.limit):
            solutions = min(solutions, _PART_SECONDS / self.solution_seconds)
        return self.while_time_lasts(score, index, max(1, int(solutions / index.shape[0])))

    def after(self, x: Array, edit: Edit, function: Callable[[Array], Array]) -> Array:
        """function of each edited solution, as [batch, k, columns]."""
        xp = self.backend.xp
        shown = self.mover.shown(xp.reshape(self.mover.edited(x, edit), (-1, self.size)))
        return xp.reshape(function(shown), (*edit.i.shape, -1))


def _typical(changes: Host) -> float:
    return float(np.median(changes[changes > 0])) if changes.any() else 1.0
