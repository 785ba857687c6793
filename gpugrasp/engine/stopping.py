"""The rules that end a run."""

from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.core.context import Context
from gpugrasp.engine.memory.incumbent import Incumbents
from gpugrasp.errors import InputError
from gpugrasp.result import Status
from gpugrasp.strategies.steps import check_fields, integer, number

DEFAULT_STALL = 6
DEFAULT_SECONDS = 60.0


@dataclass(frozen=True)
class StopRules:
    """The first rule to fire ends the run. The rules hold no state, so they can be used again."""

    time_limit: float | None = number(None, least=0)
    rounds: int | None = integer(None, least=1)
    target: float | None = number(None)
    stall: int | None = integer(None, least=1)

    def __post_init__(self) -> None:
        check_fields(self)
        if self.time_limit == 0:
            raise InputError("time_limit must be above 0")

    def or_default(self) -> "StopRules":
        return self if self != StopRules() else StopRules(DEFAULT_SECONDS, stall=DEFAULT_STALL)

    @property
    def paced(self) -> bool:
        """Whether the clock sizes the rounds. It must not if they are counted, so runs repeat."""
        return self.rounds is None and self.time_limit is not None

    def counted(self, context: Context, incumbents: Incumbents) -> Host:
        """Marks the instances whose run ends with this round, by a count of rounds."""
        if self.rounds is not None and context.round >= self.rounds:
            return np.ones(len(context.instances), bool)
        return context.round - incumbents.round[context.instances] >= (self.stall or np.inf)

    def fired(self, context: Context, incumbents: Incumbents) -> dict[int, Status]:
        clock, instances = context.clock, context.instances
        if clock.interrupted:
            return dict.fromkeys(instances.tolist(), "interrupted")
        status: Status = "rounds" if context.round >= (self.rounds or np.inf) else "stall"
        ended = dict.fromkeys(instances[self.counted(context, incumbents)].tolist(), status)
        if clock.expired():
            ended = dict.fromkeys(instances.tolist(), "time_limit")
        ended.update(dict.fromkeys(instances[incumbents.on_target[instances]].tolist(), "target"))
        return ended
