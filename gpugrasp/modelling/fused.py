"""Launches the kernel of a user's compiled functions."""

import numpy as np

from gpugrasp.backends.arguments import pack
from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.launcher import Job, Work
from gpugrasp.backends.native.catalog import Kernel
from gpugrasp.backends.native.sources import constant
from gpugrasp.compiler.program import FAULT_KINDS
from gpugrasp.core.sampling import Level, Outcome
from gpugrasp.errors import InputError
from gpugrasp.modelling.program import UserProgram
from gpugrasp.modelling.proposals import NEIGHBOURHOODS, Shape

_REPORT = constant("strategies/search/trials.h", "kReport")
_DRAWN = constant("strategies/search/trials.h", "kDrawn")
_NO_ROOM = constant("compiler/runtime.h", "kNoRoom")
_MOST_ROOM = 1 << 27  # bytes of local arrays, in one call
_NO_TRIALS = Level(0, np.zeros(1), np.zeros(1), np.zeros(1, np.int64), np.zeros(1, np.int32))


class Fused:
    def __init__(self, program: UserProgram, shape: Shape, backend: Backend) -> None:
        self._program = program
        self._shape = shape
        self._backend = backend
        self._kernel = Kernel("Trials", program.kernel)
        self.words = backend.put(program.words)
        self.room = 1024  # it grows until the functions' local arrays fit
        self.turns = 1  # of the user's loops, in one evaluation

    @classmethod
    def open(
        cls, program: UserProgram, shape: Shape, backend: Backend, clock: Clock
    ) -> "Fused | None":
        """None where the functions must run as Python."""
        fused = cls(program, shape, backend)
        return fused if backend.kernels and backend.kernels.load([fused._kernel], clock) else None

    def values(self, role: str, x: Ints) -> Host:
        """Of the objective, or of the constraints."""
        _, _, report = self._launch(x, np.zeros(len(x), np.int64), _NO_TRIALS, Clock())
        self.turns = int(report[:, -1].max())
        real = report.view(np.float64)
        whole = self._program.returns[role].scalar != "double"
        if role == "constraints":
            return real[:, 1].astype(np.int64 if whole else np.float64)
        return report[:, -3].copy() if whole else self._program.sign * real[:, 0]

    def run(self, x: Ints, keys: Ints, level: Level, clock: Clock) -> Outcome:
        last, best, report = self._launch(x, keys, level, clock)
        real = report.view(np.float64)
        objective, violation, best_objective, best_violation, uphill = real[:, :5].T
        paid = real[:, 5 : 5 + NEIGHBOURHOODS]
        return Outcome(
            last, objective, violation, best, best_objective, best_violation, uphill, paid
        )

    def make_room(self, fault: int) -> None:
        """Raises the fault of a user's function, unless more room for its arrays may mend it."""
        if fault % FAULT_KINDS != _NO_ROOM or self.room >= _MOST_ROOM:
            raise InputError(self._program.fault(fault))
        self.room *= 4

    def _launch(self, x: Ints, keys: Ints, level: Level, clock: Clock) -> tuple[Ints, Ints, Ints]:
        backend, launcher = self._backend, self._backend.kernels
        assert launcher is not None
        put = backend.put
        # Rows that the clock leaves no time for keep these, which lose to any real score.
        untouched = np.zeros((len(x), _REPORT))
        untouched[:, :4] = np.inf
        arguments = {
            "words": self.words,
            "keys": put(keys),
            "x": put(x.astype(np.int32, order="C")),
            "best": put(x.astype(np.int32, order="C")),
            "reports": put(untouched.view(np.int64)),
            "thresholds": put(level.thresholds.view(np.int64)),
            "weights": put(level.weights.view(np.int64)),
            "shares": put(level.shares),
            "friends": put(level.friends),
            "n": self._shape.n,
            "values": self._shape.values,
            "trials": level.trials,
            "room": self.room,
            "kept": self._program.state_bytes,
        }
        fields = launcher.layout(self._kernel).step
        words = pack(self._kernel.name, fields, arguments, 1, launcher.address)
        step = 50 + 4 * self.turns + self._shape.n
        work = Work(step, _DRAWN * step, level.trials // _DRAWN, 1)
        launcher.run(Job(self._kernel, words, len(x), work), clock)
        report: Ints = backend.get(arguments["reports"])
        if fault := int(report[np.argmax(report[:, -2] != 0), -2]):
            self.make_room(fault)
            return self._launch(x, keys, level, clock)
        last, best = (backend.get(arguments[name]).astype(np.int64) for name in ("x", "best"))
        return last, best, report
