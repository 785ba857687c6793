"""Constructions that are routines of one problem."""

from dataclasses import dataclass
from typing import ClassVar

from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.launcher import Work
from gpugrasp.core.context import Batch, Context, most_of
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import InputError
from gpugrasp.strategies.construction.base import BuiltInConstruction
from gpugrasp.strategies.routines import (
    all_tailored,
    blank,
    has_routine,
    not_tailored,
    run_routine,
    tailored,
)


class SerialConstruction(BuiltInConstruction):
    _parameter = ""
    _spread = ()
    _purpose: ClassVar[str]

    def _levels(self, formulation: Formulation) -> list[int]:
        if not has_routine(formulation, self._kernel):
            raise InputError(f"construction {self.name!r} does not apply here: {self._purpose}")
        return [0]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        formulation = context.formulation
        steps = context.each(lambda each: self._steps(context, each))
        work = Work(formulation.elements, formulation.work.addition, most_of(steps), 1)
        return run_routine(
            context, self._kernel, blank(context, len(parameters)), work, steps=steps
        )

    def _steps(self, context: Context, formulation: Formulation) -> int:
        return formulation.additions


@dataclass(frozen=True)
class TailoredConstruction(BuiltInConstruction):
    """The construction that was written for the problem, as docs/strategies.md describes it.

    It is for tours, trees, three-index assignment and integer programs.
    """

    name = "tailored"
    _parameter = ""
    _spread = ()

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return all_tailored(formulation, "construction")

    def _levels(self, formulation: Formulation) -> list[int]:
        if reason := not_tailored(formulation):
            raise InputError(f"construction {self.name!r} does not apply here: {reason}")
        return [0]

    def _build(self, context: Context, parameters: Ints) -> Batch:
        formulation = context.formulation
        routines = tailored(formulation)
        work = Work(formulation.work.load, formulation.work.addition, formulation.additions, 1)
        empty = blank(context, len(parameters))
        # After the first round the run has a solution, so a late one need not be completed.
        numbers = {**routines.numbers, "dispensable": int(context.round > 1)}
        return run_routine(context, routines.construction, empty, work, None, **numbers)


@dataclass(frozen=True)
class Propagation(SerialConstruction):
    """Sets variables as unit clauses demand, the hard ones first, and the rest at random.

    It is for MAX-SAT. On circuits and plans it satisfies most clauses by itself.
    """

    name = "propagation"
    _kernel = "Propagation"
    _purpose = "it is for MAX-SAT"


@dataclass(frozen=True)
class Growth(SerialConstruction):
    """Grows a QAP's layout from one random item, along its flows.

    The item with the most flow to those already placed takes its cheapest place next. Each
    trajectory keeps the best of several such layouts, and of more in later rounds.
    """

    name = "growth"
    _kernel = "Growth"
    _purpose = "it is for the QAP"

    def _steps(self, context: Context, formulation: Formulation) -> int:
        return int(context.effort(formulation) * formulation.tuning.serial_steps)
