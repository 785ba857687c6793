"""Relinkings that are routines of one problem."""

from dataclasses import dataclass
from typing import ClassVar

from gpugrasp.backends.launcher import Work
from gpugrasp.context import Batch, Context, most_of
from gpugrasp.protocols.model import Model
from gpugrasp.relinking.base import BuiltInRelinking
from gpugrasp.scoring import score
from gpugrasp.serial import has_routine, run_routine


class SerialRelinking(BuiltInRelinking):
    _purpose: ClassVar[str]

    def _refusal(self, model: Model) -> str | None:
        return None if has_routine(model, self._algorithms[0]) else self._purpose

    def _relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        model = context.model
        steps = context.each(lambda each: int(context.effort(each) * each.tuning.serial_steps))
        work = Work(model.size, model.work.addition, most_of(steps), 1)
        guide = {"guide": guides.x}
        return score(
            context, run_routine(context, self._algorithms[0], batch, work, guide, steps=steps).x
        )


@dataclass(frozen=True, kw_only=True)
class Regrowth(SerialRelinking):
    """Keeps a connected region of a QAP's solution, and grows the rest anew as `growth` does.

    Among equally cheap places, an item takes the one that it has in the guide.
    """

    name = "regrowth"
    _algorithms = ("Regrowth", "Score")
    _purpose = "it is for the QAP"
