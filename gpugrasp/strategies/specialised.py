"""The strategies that a problem serves with routines of its own.

A strategy here is only a name and some parameters. A `RoutineCall` in the problem's tuning says
which routine serves that name, and with which numbers. routines.py then runs it.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from gpugrasp.backends.arguments import PerInstance
from gpugrasp.backends.arrays import BLOCKED, Ints
from gpugrasp.backends.launcher import Work
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import most_of
from gpugrasp.core.tuning import RoutineCall, Tuning
from gpugrasp.errors import check_choice, check_integer
from gpugrasp.strategies.routines import run_routine
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.steps import (
    BuiltInConstruction,
    BuiltInRelinking,
    BuiltInSearch,
    ConstructionStep,
    RelinkingStep,
    SearchStep,
    Step,
)

_MOST_STEPS = 1 << 30  # Routines keep times in 32 bits.
_TAILORED_PURPOSE = "it is for tours, trees, three-index assignment and integer programs"
_RELINKING_SHARE = 0.25  # By default, a relinking takes this share of a search's steps.


class _Construction(BuiltInConstruction):
    _purpose = _TAILORED_PURPOSE


@dataclass(frozen=True)
class _Search(BuiltInSearch):
    _purpose = _TAILORED_PURPOSE
    iterations: int | None = None

    def __post_init__(self) -> None:
        check_integer("iterations", self.iterations, 1, _MOST_STEPS)


class _Relinking(BuiltInRelinking):
    _purpose = _TAILORED_PURPOSE


@dataclass(frozen=True)
class TailoredConstruction(_Construction):
    """The construction that was written for the problem, as docs/strategies.md describes it.

    It is for tours, trees, three-index assignment and integer programs.
    """

    name = "tailored"


@dataclass(frozen=True)
class Propagation(_Construction):
    """Sets variables as unit clauses demand, the hard ones first, and the rest at random.

    It is for MAX-SAT. On circuits and plans it satisfies most clauses by itself.
    """

    name = "propagation"
    _purpose = "it is for MAX-SAT"


@dataclass(frozen=True)
class Growth(_Construction):
    """Grows a QAP's layout from one random item, along its flows.

    The item with the most flow to those already placed takes its cheapest place next. Each
    trajectory keeps the best of several such layouts, and of more in later rounds.
    """

    name = "growth"
    _purpose = "it is for the QAP"


@dataclass(frozen=True)
class TailoredSearch(_Search):
    """The search that was written for the problem, as docs/strategies.md describes it.

    It is for tours, trees, three-index assignment and integer programs.

    Parameters
    ----------
    iterations
        How many steps each trajectory takes. With None, the search grows from round to round.
    """

    name = "tailored"


@dataclass(frozen=True)
class DynamicWeights(_Search):
    """Flips improving variables, and where there is none gives hard and soft clauses more weight.

    It is for MAX-SAT. A flip costs only its own clauses, so it suits large formulas.

    Parameters
    ----------
    iterations
        How many flips each trajectory makes. With None, the search grows from round to round.
    soft
        Which soft clauses gain weight: "each" one that is false, up to a limit, or "all" of them
        together, which keeps the ratios of their weights.
    """

    name = "dynamic-weights"
    _purpose = "it is for MAX-SAT"
    soft: Literal["each", "all"] = "each"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("soft", self.soft, ("each", "all"))


@dataclass(frozen=True)
class Fixing(_Search):
    """Frees a part of a set cover, and covers it anew by pricing rows and fixing columns in turn.

    It suits covers whose linear relaxation is tight, such as those made of vehicle routes.

    Parameters
    ----------
    iterations
        How many parts each trajectory tries. With None, the search grows from round to round.
    """

    name = "fixing"
    _purpose = "it is for set cover"


@dataclass(frozen=True)
class Chains(_Search):
    """Anneals over chains of flips, each of which follows from those before it.

    It is for max-cut and QUBO. It suits penalties that tie variables together, and weights that
    differ by orders of magnitude.

    Parameters
    ----------
    iterations
        How many chains each trajectory tries. With None, the search grows from round to round.
    """

    name = "chains"
    _purpose = "it is for max-cut and QUBO"


@dataclass(frozen=True)
class TailoredRelinking(_Relinking):
    """The relinking that was written for the problem, as docs/strategies.md describes it.

    It is for tours, trees, three-index assignment and integer programs.
    """

    name = "tailored"


@dataclass(frozen=True)
class Regrowth(_Relinking):
    """Keeps a connected region of a QAP's solution, and grows the rest anew as `growth` does.

    Among equally cheap places, an item takes the one that it has in the guide.
    """

    name = "regrowth"
    _purpose = "it is for the QAP"


class _RoutineStep(Step[Any]):
    def calls(self, *tunings: Tuning) -> list[RoutineCall]:
        """Returns the calls by which these approaches serve the strategy."""
        # A user's subclass has a name of its own, but is served as its built-in base class is.
        built_in = next(k for k in type(self.settings).__mro__ if k.__module__ == __name__)
        wanted = (self.role, vars(built_in)["name"])
        return [
            call
            for tuning in tunings
            for call in tuning.routines
            if (call.role, call.strategy) == wanted
            and call.when.items() <= vars(self.settings).items()
        ]

    def kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return tuple(dict.fromkeys(call.routine for call in self.calls(*formulation.tunings)))

    def refusal(self, formulation: Formulation) -> str | None:
        return None if self.calls(formulation.tunings[0]) else self.settings._purpose


def _budget(context: Context, formulation: Formulation) -> float:
    return context.effort(formulation) * context.tuning(formulation).serial_steps


def _work(formulation: Formulation, call: RoutineCall, steps: int | PerInstance) -> Work:
    counts = formulation.work
    start = counts.load if call.evaluates else formulation.space.elements
    step = counts.addition if call.role == "construction" else counts.serial
    return Work(start, step, most_of(steps), 1)


class RoutineConstructionStep(_RoutineStep, ConstructionStep[_Construction]):
    def construct(self, context: Context, parameters: Ints) -> Batch:
        backend, formulation = context.backend, context.formulation
        (call,) = self.calls(context.tuning(formulation))
        steps = context.each(
            lambda each: call.steps(_budget(context, each)) if call.steps else each.additions
        )
        x = backend.put(np.zeros((len(parameters), context.width), formulation.space.dtype))
        empty = Batch(x, backend.full((len(parameters),), BLOCKED))
        # After the first round the run has a solution, so a late one need not be completed.
        numbers = {**call.numbers, "steps": steps, "dispensable": int(context.round > 1)}
        return run_routine(context, call.routine, empty, _work(formulation, call, steps), **numbers)


class RoutineSearchStep(_RoutineStep, SearchStep[_Search]):
    refining_share = 0.5
    repairs = True

    def threads(self, formulation: Formulation) -> int:
        return 1

    def improve(self, context: Context, batch: Batch) -> Batch:
        return self._search(context, batch, refining=False)

    def refine(self, context: Context, batch: Batch) -> Batch:
        return self._search(context, batch, refining=True)

    def _search(self, context: Context, batch: Batch, refining: bool) -> Batch:
        def length(formulation: Formulation) -> int:
            effort = context.effort(formulation) / context.widening(formulation)
            whole = self.settings.iterations or effort * context.tuning(formulation).serial_steps
            return min(max(1, int(whole * (self.refining_share if refining else 1))), _MOST_STEPS)

        (call,) = self.calls(context.tuning(context.formulation))
        if refining and context.evolving and call.refining is None:
            return batch
        steps = context.each(length)
        numbers = {**call.numbers, **((refining and call.refining) or {}), "steps": steps}
        work = _work(context.formulation, call, steps)
        return run_routine(context, call.routine, batch, work, **numbers)


class RoutineRelinkingStep(_RoutineStep, RelinkingStep[_Relinking]):
    def kernels(self, formulation: Formulation) -> tuple[str, ...]:
        evaluates = all(call.evaluates for call in self.calls(*formulation.tunings))
        return super().kernels(formulation) + (() if evaluates else ("Score",))

    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        (call,) = self.calls(context.tuning(context.formulation))
        length = call.steps or (lambda budget: 1 + int(_RELINKING_SHARE * budget))
        steps = context.each(lambda each: length(_budget(context, each)))
        numbers = {**call.numbers, **(call.refining or {}), "steps": steps}
        work = _work(context.formulation, call, steps)
        found = run_routine(context, call.routine, batch, work, {"guide": guides.x}, **numbers)
        return found if call.evaluates else score(context, found.x)
