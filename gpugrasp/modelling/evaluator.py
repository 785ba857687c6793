"""Evaluates a user's functions on whole solutions, and on their neighbours."""

import math
from collections.abc import Callable
from time import perf_counter

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Array, Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.states import while_time_lasts
from gpugrasp.modelling.functions import Calls, Definition
from gpugrasp.modelling.fused import Fused
from gpugrasp.modelling.moves import Edit, Exchanges, Shifts, moves_of
from gpugrasp.modelling.proposals import Shape
from gpugrasp.modelling.scores import Scores
from gpugrasp.spaces.base import Space

PART_SECONDS = 0.03  # A slow objective may run for this long between two looks at the clock.
_PART_ENTRIES = 1 << 20  # The neighbours that are built at once have at most this many entries.
# The number of random solutions is a prime, so that a wrong shape is unlikely to pass for right.
_SAMPLE = 61


class Evaluator:
    """Calibrates itself on `sample`, a few random solutions as the user's functions see them.

    `moves` numbers the moves for the general strategies, and `shape` draws them for trials.py.
    """

    def __init__(
        self,
        space: Space,
        definition: Definition,
        maximize: bool,
        scale: float | None,
        backend: Backend,
        clock: Clock,
    ) -> None:
        self.space = space
        self.backend = backend
        self.program = definition.program
        self.roles = definition.functions.keys()
        self.calls = Calls(definition, backend)
        if self.program and backend.kernels and backend.kernels.load([self.program.trials], clock):
            self.calls.fused = Fused(self.program, backend)
        self.moves = moves_of(space, backend)
        self.is_subset = isinstance(self.moves, Exchanges)
        self.shape = self.program.shape if self.program else Shape.of(space, takes_moves=False)
        self.sample = self.moves.shown(backend.put(self.random(_SAMPLE)))
        began = perf_counter()
        self.scores = Scores(self.calls, self.sample, maximize, scale)
        self.solution_seconds = max(perf_counter() - began, 1e-9) / _SAMPLE

    def random(self, count: int) -> Ints:
        """Returns varied rows. Those of bits range in density from none set to all."""
        noise = rng.keys(count * self.space.n, 0).reshape(count, -1) >> 32
        if isinstance(self.moves, Shifts) and self.space.dtype == "int8":
            return (noise < np.linspace(0, rng.ONE, count)[:, None]).astype(np.int64)
        return self.from_noise(noise)

    def from_noise(self, noise: Ints) -> Ints:
        if isinstance(self.moves, Shifts):
            return noise % self.space.values
        order = np.argsort(noise, axis=1, kind="stable")
        return (order < self.shape.n).astype(np.int64) if self.is_subset else order

    def in_parts(self, score: Callable[[Array], Array], index: Array, clock: Clock) -> Array:
        """Computes score(index), for moves or candidates [batch, k], a few columns at a time."""
        solutions = _PART_ENTRIES / self.space.n
        evaluates = self.scores.constrained or "deltas" not in self.roles
        if evaluates and math.isfinite(clock.limit):
            solutions = min(solutions, PART_SECONDS / self.solution_seconds)
        return while_time_lasts(
            self.backend, clock, score, index, max(1, int(solutions / index.shape[0]))
        )

    def after(self, x: Array, edit: Edit, function: Callable[[Array], Array]) -> Array:
        """Applies a function to each edited solution, and returns [batch, k, columns]."""
        edited = self.backend.xp.reshape(self.moves.edited(x, edit), (-1, self.space.n))
        return self.backend.xp.reshape(function(self.moves.shown(edited)), (*edit.i.shape, -1))

    # The next two methods serve the searches that run on the host, in floating point.

    def evaluate(self, shown: Ints) -> tuple[Host, Host]:
        """Returns the objectives, which are to be minimised, and the total violations."""
        values = self.backend.get(self.calls("objective", self.backend.put(shown)))
        return self.scores.sign * values.astype(np.float64), self.total_violation(shown)

    def total_violation(self, shown: Ints) -> Host:
        if not self.scores.constrained:
            return np.zeros(len(shown))
        amounts = self.backend.get(self.calls("constraints", self.backend.put(shown)))
        return np.asarray(np.maximum(amounts, 0).astype(np.float64) @ self.scores.violation_scales)
