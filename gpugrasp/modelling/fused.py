"""Launches the kernel of kernels/strategies/search/trials.h on a user's compiled functions."""

import numpy as np

from gpugrasp.backends.arguments import pack
from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Job, Work
from gpugrasp.backends.native.sources import constant
from gpugrasp.compiler.program import FAULT_KINDS
from gpugrasp.core.sampling import Level, Outcome
from gpugrasp.errors import InputError
from gpugrasp.modelling.program import UserProgram
from gpugrasp.modelling.proposals import NEIGHBOURHOODS

_REPORT = constant("strategies/search/trials.h", "kReport")
_DRAWN = constant("strategies/search/trials.h", "kDrawn")
_NO_ROOM = constant("compiler/runtime.h", "kNoRoom")
_MOST_SCRATCH_BYTES = 1 << 27  # One call's local arrays may take at most this.
# With no trials, the kernel only evaluates the solutions.
_NO_TRIALS = Level(0, np.zeros(1), np.zeros(1), np.zeros(1, np.int64), np.zeros(1, np.int32))


class Fused:
    """Each row of a launch's report holds the words of the struct Report in trials.h."""

    def __init__(self, program: UserProgram, backend: Backend) -> None:
        self.program = program
        self._backend = backend
        self.words = backend.put(program.words)
        self.scratch_bytes = 1024  # This grows until the functions' local arrays fit.
        self.iterations = 1  # The user's loops make this many in one evaluation.

    def values(self, role: str, x: Ints) -> Host:
        """Returns the objective or the total violation of each solution."""
        _, _, report = self._launch(x, np.zeros(len(x), np.int64), _NO_TRIALS, Clock())
        self.iterations = int(report[:, -1].max())
        real = report.view(np.float64)
        whole = self.program.returns[role].scalar != "double"
        if role == "constraints":
            return real[:, 1].astype(np.int64 if whole else np.float64)
        return report[:, -3].copy() if whole else self.program.sign * real[:, 0]

    def run(self, x: Ints, keys: Ints, level: Level, clock: Clock) -> Outcome:
        last, best, report = self._launch(x, keys, level, clock)
        real = report.view(np.float64)
        objective, violation, best_objective, best_violation, uphill = real[:, :5].T
        accepted_change = real[:, 5 : 5 + NEIGHBOURHOODS]
        return Outcome(
            last,
            objective,
            violation,
            best,
            best_objective,
            best_violation,
            uphill,
            accepted_change,
        )

    def recover(self, fault: int) -> None:
        """Raises the fault of a user's function, unless more scratch memory may remove it."""
        if fault % FAULT_KINDS != _NO_ROOM or self.scratch_bytes >= _MOST_SCRATCH_BYTES:
            raise InputError(self.program.translated.fault(fault))
        self.scratch_bytes *= 4

    def _launch(self, x: Ints, keys: Ints, level: Level, clock: Clock) -> tuple[Ints, Ints, Ints]:
        backend, launcher = self._backend, self._backend.kernels
        assert launcher is not None
        put = backend.put
        # Rows for which the clock leaves no time keep these values, which lose to any real one.
        reports = np.zeros((len(x), _REPORT))
        reports[:, :4] = np.inf
        arguments = {
            "words": self.words,
            "keys": put(keys),
            "x": put(x.astype(np.int32, order="C")),
            "best": put(x.astype(np.int32, order="C")),
            "reports": put(reports.view(np.int64)),
            "thresholds": put(level.thresholds.view(np.int64)),
            "weights": put(level.weights.view(np.int64)),
            "shares": put(level.shares),
            "friends": put(level.friends),
            "n": self.program.shape.n,
            "values": self.program.shape.values,
            "trials": level.trials,
            "room": self.scratch_bytes,
            "kept": self.program.state_bytes,
        }
        fields = launcher.layout(self.program.trials).step
        words = pack(self.program.trials.name, fields, arguments, 1, launcher.address)
        step = 50 + 4 * self.iterations + self.program.shape.n
        work = Work(step, _DRAWN * step, level.trials // _DRAWN, 1)
        launcher.run(Job(self.program.trials, words, len(x), work), clock)
        report: Ints = backend.get(arguments["reports"])
        if fault := int(report[np.argmax(report[:, -2] != 0), -2]):
            self.recover(fault)
            return self._launch(x, keys, level, clock)
        last, best = (backend.get(arguments[name]).astype(np.int64) for name in ("x", "best"))
        return last, best, report
