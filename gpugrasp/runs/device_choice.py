"""Chooses between the GPU and the CPU for the back end `auto`, by timing a round on each."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cpu import cpu_backend
from gpugrasp.core import queries
from gpugrasp.core.context import Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import load_kernels
from gpugrasp.core.problem import Problem
from gpugrasp.engine.plan import Plan
from gpugrasp.errors import BackendError
from gpugrasp.runs.options import Options, fitting_batch
from gpugrasp.strategies.users import UsersStep

_MIN_SECONDS = 0.01  # A shorter round on the CPU measures little but the overhead of its launches.
_MAX_SECONDS = 0.5  # A timed round on the CPU is stopped after this time.
_LAST_ROUND = 8  # Later rounds do more work, so rounds up to this one are tried in turn.
_TIMING_KEYS = ("gpu", "cpu", "cpu rows")


def _round_seconds(
    formulation: Formulation, plan: Plan, rows: int, number: int, limit: float
) -> float:
    """Times the construction and the search of a round. Returns infinity if they pass the limit."""
    context = Context([formulation], Clock(limit), 0)
    context.round = number
    levels = np.resize(plan.construction.levels(formulation), rows)
    batch = plan.construction.construct(context, levels)
    if not context.clock.expired():
        context.backend.get(plan.local_search.improve(context, batch).cost)
    return math.inf if context.clock.expired() else context.clock.elapsed()


@dataclass
class DeviceChooser:
    """Times both devices once, outside the time limit, and stores the timings for this card."""

    options: Options
    backend: Backend  # This is the back end that the options opened.
    clock: Clock

    @cached_property
    def cpu(self) -> Backend | None:
        """The CPU's back end, or None if there is no choice to make."""
        if (
            self.options.backend != "auto"
            or self.options.device is not None
            or self.backend.name != "cuda"
        ):
            return None
        try:
            return cpu_backend(self.options.threads, self.clock)
        except BackendError:
            return None

    def first_choice(self, problem: Problem) -> Backend:
        """Returns the opened back end, unless `auto` chose it and the problem cannot run there."""
        with self.backend.in_use():
            return (
                self.cpu
                if self.cpu and not queries.runs_on(problem, self.backend)
                else self.backend
            )

    def faster(
        self, problem: Problem, formulation: Formulation, plan: Plan, rows: int, same_rows: bool
    ) -> Backend:
        """Returns the faster back end, given the formulation and the number of rows on the GPU.

        With `same_rows`, the CPU must run as many rows, and cannot use its own batch size.
        """
        own = any(isinstance(step, UsersStep) for step in (plan.construction, plan.local_search))
        if self.cpu is None or formulation.kernel is None or own:
            return self.backend
        launcher: Any = self.backend.kernels  # It is a CudaLauncher, which is slow to import.
        key = (
            f"{plan.local_search.settings.name} of {formulation.kernel.name}, "
            f"2^{formulation.work.load.bit_length()} entries, 2^{rows.bit_length()} rows, "
            f"{self.cpu.threads} cores"
        )
        if (known := launcher.timings.get(key, _TIMING_KEYS)) is None:
            with self.clock.compiling():
                known = self._times(problem, formulation, plan, rows, self.cpu)
            launcher.timings.keep(key, dict(zip(_TIMING_KEYS, known, strict=True)))
        gpu_seconds, cpu_seconds, cpu_rows = known
        # A wider batch reaches an objective sooner, but only by about the root of its width.
        cpu_seconds *= (rows / cpu_rows) ** (1 if same_rows else 0.5)
        return self.cpu if cpu_seconds < gpu_seconds else self.backend

    def _times(
        self, problem: Problem, formulation: Formulation, plan: Plan, rows: int, cpu: Backend
    ) -> list[float]:
        """Returns the values of _TIMING_KEYS. The GPU wins if the CPU's round passes the limit."""
        on_cpu = queries.formulate(problem, cpu, self.clock, plan.presolving)
        cpu_rows = min(fitting_batch(on_cpu, plan, None), rows)
        for each in (formulation, on_cpu):
            load_kernels(each, plan.algorithms(each), self.clock)
            _round_seconds(each, plan, 1, 1, _MIN_SECONDS)  # This warms the back end up.
        for number in range(1, _LAST_ROUND + 1):
            cpu_seconds = _round_seconds(on_cpu, plan, cpu_rows, number, _MAX_SECONDS)
            if cpu_seconds > _MIN_SECONDS:
                break
        if cpu_seconds == math.inf:
            return [0.0, _MAX_SECONDS, cpu_rows]
        # A GPU that takes this long has lost, so it need not finish.
        gpu_limit = 2 * cpu_seconds * rows / cpu_rows
        return [
            min(_round_seconds(formulation, plan, rows, number, gpu_limit), gpu_limit),
            cpu_seconds,
            cpu_rows,
        ]
