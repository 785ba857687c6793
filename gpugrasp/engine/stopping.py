"""When a run ends, and how its rounds are sized to get there."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.core.context import Context
from gpugrasp.engine.memory.incumbent import Incumbents
from gpugrasp.errors import InputError, check_integer, check_number
from gpugrasp.result import Status

DEFAULT_STALL = 6
DEFAULT_SECONDS = 60.0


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

    @property
    def paced(self) -> bool:
        """With a number of rounds the work must not depend on the clock, or it could not repeat."""
        return self.rounds is None and self.time_limit is not None

    def counted(self, context: Context, incumbents: Incumbents) -> Host:
        """Marks the instances whose run ends with this round, by a count of rounds."""
        if self.rounds is not None and context.round >= self.rounds:
            return np.ones(len(context.instances), bool)
        return context.round - incumbents.round[context.instances] >= (self.stall or np.inf)

    def fired(self, context: Context, incumbents: Incumbents) -> dict[int, Status]:
        """The instances whose run is over, and why."""
        clock, members = context.clock, context.instances
        if clock.interrupted:
            return dict.fromkeys(members.tolist(), "interrupted")
        ended: dict[int, Status]
        if clock.expired():
            ended = dict.fromkeys(members.tolist(), "time_limit")
        else:
            rule: Status = "rounds" if context.round >= (self.rounds or np.inf) else "stall"
            ended = dict.fromkeys(members[self.counted(context, incumbents)].tolist(), rule)
        ended.update(dict.fromkeys(members[incumbents.on_target[members]].tolist(), "target"))
        return ended
