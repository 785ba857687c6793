"""When a run ends, and how its rounds are sized to get there."""

from dataclasses import dataclass

from gpugrasp.backends.clock import Clock
from gpugrasp.errors import InputError, check_integer, check_number
from gpugrasp.memory.incumbent import Incumbent
from gpugrasp.result import Status

DEFAULT_STALL, DEFAULT_SECONDS = 6, 60.0
_TARGET_TOLERANCE = 1e-12  # for real weights, whose sum depends on its order


@dataclass(frozen=True)
class StopRules:
    """The first rule to fire ends the run. They hold no state, so they can be used again."""

    time_limit: float | None = None
    rounds: int | None = None
    target: float | None = None
    stall: int | None = None

    def __post_init__(self) -> None:
        check_number("time_limit", self.time_limit, 0)
        if self.time_limit == 0:
            raise InputError("time_limit must be above 0")
        check_integer("rounds", self.rounds, 1)
        check_number("target", self.target)
        check_integer("stall", self.stall, 1)

    def or_default(self) -> "StopRules":
        return self if self != StopRules() else StopRules(DEFAULT_SECONDS, stall=DEFAULT_STALL)

    def on_target(self, incumbent: Incumbent) -> bool:
        return self.target is not None and incumbent.reaches(self.target, _TARGET_TOLERANCE)

    def counted(self, rounds: int, incumbent: Incumbent) -> Status | None:
        """The rule that ends the run once this many rounds are complete."""
        if self.rounds is not None and rounds >= self.rounds:
            return "rounds"
        if self.stall is not None and rounds - incumbent.history[-1].round >= self.stall:
            return "stall"
        return None

    def fired(self, rounds: int, incumbent: Incumbent, clock: Clock) -> Status | None:
        if clock.interrupted:
            return "interrupted"
        if self.on_target(incumbent):
            return "target"
        return "time_limit" if clock.expired() else self.counted(rounds, incumbent)


def planned_effort(number: int, size: int) -> float:
    """Starts small and grows fast, so that a short run gets an answer and a long one spends its
    time in long searches. Growth turns linear where searches are long for the problem's size."""
    return max(1.0, min(number**3, number * size / 32))


def fitted_effort(effort: float, seconds_per_effort: float, remaining: float) -> float:
    """Makes the last long round end just before the time limit, as one cut short is wasted."""
    fits = 0.85 * remaining / max(seconds_per_effort, 1e-12)
    return effort if fits > 2 * effort else max(1.0, fits)
