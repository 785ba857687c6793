"""Relinkings that are routines of one problem."""

from dataclasses import dataclass
from typing import ClassVar

from gpugrasp.backends.launcher import Work
from gpugrasp.core.context import Batch, Context, most_of
from gpugrasp.core.formulation import Formulation
from gpugrasp.strategies.relinking.base import BuiltInRelinking
from gpugrasp.strategies.routines import (
    all_tailored,
    has_routine,
    not_tailored,
    run_routine,
    tailored,
)
from gpugrasp.strategies.scoring import score

_SHARE = 0.25  # of a search's steps, for a relinking that searches


class SerialRelinking(BuiltInRelinking):
    _purpose: ClassVar[str]

    def _refusal(self, formulation: Formulation) -> str | None:
        return None if has_routine(formulation, self._algorithms[0]) else self._purpose

    def _relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        formulation = context.formulation
        steps = context.each(lambda each: int(context.effort(each) * each.tuning.serial_steps))
        work = Work(formulation.size, formulation.work.addition, most_of(steps), 1)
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

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return all_tailored(formulation, "relinking")

    def _refusal(self, formulation: Formulation) -> str | None:
        return not_tailored(formulation)

    def _relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        def length(formulation: Formulation) -> int:
            return 1 + int(_SHARE * context.effort(formulation) * formulation.tuning.serial_steps)

        formulation = context.formulation
        routines = tailored(formulation)
        steps = context.each(length)
        work = Work(formulation.work.load, formulation.work.serial, most_of(steps), 1)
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
