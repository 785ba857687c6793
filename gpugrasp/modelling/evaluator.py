"""Evaluates a user's functions on whole solutions, and on their neighbours."""

import math
from collections.abc import Callable
from time import perf_counter

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Array, Backend, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.states import while_time_lasts
from gpugrasp.modelling.functions import Calls, Definition
from gpugrasp.modelling.fused import Fused
from gpugrasp.modelling.moves import Edit, Exchanges, Shifts, moves_of
from gpugrasp.modelling.proposals import Shape
from gpugrasp.modelling.scores import Scores
from gpugrasp.spaces.base import Space

_PART_ENTRIES = 1 << 20  # of the neighbours that are built at once
_PART_SECONDS = 0.03  # that a slow objective may take between two looks at the clock
_SAMPLE = 61  # random solutions; a prime, so that a wrong shape is unlikely to pass for right


class Evaluator:
    """It calibrates itself on `sample`, a few random solutions as the user's functions see them."""

    def __init__(
        self,
        space: Space,
        definition: Definition,
        maximize: bool,
        scale: float | None,
        backend: Backend,
        clock: Clock,
    ) -> None:
        self.backend = backend
        self.size = space.n
        self.dtype = space.dtype
        self.mover = moves_of(space, backend)
        self.definition = definition
        self.calls = Calls(definition, backend)
        program = definition.program
        self.shape = program.shape if program else Shape.of(space, told=False)
        if program:
            self.calls.fused = Fused.open(program, self.shape, backend, clock)
        self.subset = isinstance(self.mover, Exchanges)
        self.additions = self.mover.size if isinstance(self.mover, Exchanges) else space.n
        self.sample = self.mover.shown(backend.put(self.random(_SAMPLE)))
        began = perf_counter()
        self.scores = Scores(self.calls, self.sample, maximize, scale)
        self.solution_seconds = max(perf_counter() - began, 1e-9) / _SAMPLE
        # Array constraints may differ in scale, and each counts by what it is on random solutions.
        exponents = np.array(self.scores.factors or [0], np.float64)
        self.violation_scales = np.exp2(exponents - exponents.min())

    def random(self, count: int) -> Ints:
        """Solutions of all sorts: bits vary in density, from none set to all."""
        noise = rng.keys(count * self.size, 0).reshape(count, -1) >> 32
        if isinstance(self.mover, Shifts) and self.dtype == "int8":
            return (noise < np.linspace(0, rng.ONE, count)[:, None]).astype(np.int64)
        return self.from_noise(noise)

    def from_noise(self, noise: Ints) -> Ints:
        if isinstance(self.mover, Shifts):
            return noise % self.mover.values
        order = np.argsort(noise, axis=1, kind="stable")
        return (order < self.additions).astype(np.int64) if self.subset else order

    def in_parts(self, score: Callable[[Array], Array], index: Array, clock: Clock) -> Array:
        """score(index), for moves or candidates [batch, k], a few columns at a time."""
        solutions = _PART_ENTRIES / self.size
        evaluates = self.scores.constrained or not self.definition.deltas
        if evaluates and math.isfinite(clock.limit):
            solutions = min(solutions, _PART_SECONDS / self.solution_seconds)
        return while_time_lasts(
            self.backend, clock, score, index, max(1, int(solutions / index.shape[0]))
        )

    def after(self, x: Array, edit: Edit, function: Callable[[Array], Array]) -> Array:
        """function of each edited solution, as [batch, k, columns]."""
        shown = self.mover.shown(
            self.backend.xp.reshape(self.mover.edited(x, edit), (-1, self.size))
        )
        return self.backend.xp.reshape(function(shown), (*edit.i.shape, -1))
