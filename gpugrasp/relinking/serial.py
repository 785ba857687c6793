"""Relinkings that are routines of one problem."""

from dataclasses import dataclass
from typing import ClassVar

from gpugrasp.backends.launcher import Work
from gpugrasp.context import Batch, Context, most_of
from gpugrasp.protocols.model import Model
from gpugrasp.relinking.base import BuiltInRelinking
from gpugrasp.scoring import score
from gpugrasp.serial import all_tailored, has_routine, not_tailored, run_routine, tailored

_SHARE = 0.25  # of a search's steps, for a relinking that searches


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
class TailoredRelinking(BuiltInRelinking):
    """The relinking that was written for the problem, as docs/strategies.md describes it.

    It is for tours, trees, three-index assignment and integer programs.
    """

    name = "tailored"

    def _kernels(self, model: Model) -> tuple[str, ...]:
        return all_tailored(model, "relinking")

    def _refusal(self, model: Model) -> str | None:
        return not_tailored(model)

    def _relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        def length(model: Model) -> int:
            return 1 + int(_SHARE * context.effort(model) * model.tuning.serial_steps)

        model = context.model
        routines = tailored(model)
        steps = context.each(length)
        work = Work(model.work.load, model.work.serial, most_of(steps), 1)
        numbers = {**routines.numbers, **(routines.refining or {}), "steps": steps}
        return run_routine(context, routines.relinking, batch, work, {"guide": guides.x}, **numbers)


@dataclass(frozen=True, kw_only=True)
class Regrowth(SerialRelinking):
    """Keeps a connected region of a QAP's solution, and grows the rest anew as `growth` does.

    Among equally cheap places, an item takes the one that it has in the guide.
    """

    name = "regrowth"
    _algorithms = ("Regrowth", "Score")
    _purpose = "it is for the QAP"
