"""Under `auto`, whether this machine's CPU beats its GPU on a problem of some kind and size."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gpugrasp.backends.arrays import Backend
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.cpu import cpu_backend
from gpugrasp.backends.cuda import CudaLauncher
from gpugrasp.core import queries
from gpugrasp.core.context import Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import load_kernels
from gpugrasp.core.problem import Problem
from gpugrasp.engine.plan import Plan
from gpugrasp.errors import BackendError
from gpugrasp.runs.options import Options, fitting_batch
from gpugrasp.strategies.users import UsersStep

_ENOUGH_SECONDS = 0.01  # of a round on the CPU; a shorter one times little but its launches
_MOST_SECONDS = 0.5  # of any round here
_LAST_ROUND = 8


def round_seconds(
    formulation: Formulation, plan: Plan, rows: int, number: int, limit: float
) -> float:
    """Of the construction and the search of a round. It is infinite if they pass the limit."""
    context = Context([formulation], Clock(limit), 0)
    context.round = number
    levels = np.resize(plan.construction.levels(formulation), rows)
    batch = plan.construction.construct(context, levels)
    if not context.clock.expired():
        context.backend.get(plan.local_search.improve(context, batch).cost)
    return math.inf if context.clock.expired() else context.clock.elapsed()


@dataclass
class Contest:
    """Times both once, off the clock, and remembers the times for the card."""

    options: Options
    backend: Backend  # that was opened
    clock: Clock

    @cached_property
    def cpu(self) -> Backend | None:
        """If there is a choice to make."""
        asked = self.options.backend, self.options.device
        if asked != ("auto", None) or self.backend.name != "cuda":
            return None
        try:
            return cpu_backend(self.options.threads, self.clock)
        except BackendError:
            return None

    def first_choice(self, problem: Problem) -> Backend:
        """The back end that was opened, unless `auto` chose it and the problem cannot run there."""
        with self.backend.in_use():
            return (
                self.cpu
                if self.cpu and not queries.runs_on(problem, self.backend)
                else self.backend
            )

    def winner(
        self, problem: Problem, formulation: Formulation, plan: Plan, rows: int, same: bool
    ) -> Backend:
        """The GPU's model is to run so many rows. With `same`, the CPU would have to as well."""
        own = any(isinstance(step, UsersStep) for step in (plan.construction, plan.local_search))
        if self.cpu is None or formulation.kernel is None or own:
            return self.backend
        assert isinstance(self.backend.kernels, CudaLauncher)
        timings = self.backend.kernels.timings
        sizes = f"2^{formulation.work.load.bit_length()} entries, 2^{rows.bit_length()} rows"
        search = f"{plan.local_search.settings.name} of {formulation.kernel.name}"
        what = f"{search}, {sizes}, {self.cpu.threads} cores"
        if (known := timings.get(what, ("gpu", "cpu", "cpu rows"))) is None:
            with self.clock.compiling():
                known = self._times(problem, formulation, plan, rows, self.cpu)
            timings.keep(what, dict(zip(("gpu", "cpu", "cpu rows"), known, strict=True)))
        gpu_seconds, cpu_seconds, cpu_rows = known
        # A wider batch reaches an objective sooner, but only by about the root of its width.
        wider = rows / cpu_rows
        return (
            self.cpu if cpu_seconds * wider ** (1 if same else 0.5) < gpu_seconds else self.backend
        )

    def _times(
        self, problem: Problem, formulation: Formulation, plan: Plan, rows: int, cpu: Backend
    ) -> list[float]:
        """Where the CPU cannot finish even a first round in time, the work is fit for the GPU."""
        rival = queries.formulate(problem, cpu, self.clock, plan.presolving)
        cpu_rows = min(fitting_batch(rival, plan, None), rows)
        for each in (formulation, rival):
            load_kernels(each, plan.algorithms(each), self.clock)
            round_seconds(each, plan, 1, 1, _ENOUGH_SECONDS)  # whatever a first use costs
        for number in range(1, _LAST_ROUND + 1):
            cpu_seconds = round_seconds(rival, plan, cpu_rows, number, _MOST_SECONDS)
            if cpu_seconds > _ENOUGH_SECONDS:
                break
        if cpu_seconds == math.inf:
            return [0.0, _MOST_SECONDS, cpu_rows]
        losing = 2 * cpu_seconds * rows / cpu_rows
        return [
            min(round_seconds(formulation, plan, rows, number, losing), losing),
            cpu_seconds,
            cpu_rows,
        ]
