"""The strategies that a problem serves with routines of its own.

A strategy here is only a name and some parameters. A `RoutineCall` in the problem's tuning says
which routine serves that name, and with which numbers. routines.py then runs it. The file that
holds the routine, under problems/, describes the algorithm and names its authors.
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
    integer,
    one_of,
)

_MOST_STEPS = 1 << 30  # Routines keep times in 32 bits.
_RELINKING_SHARE = 0.25  # By default, a relinking takes this share of a search's steps.
# These are the reasons that a problem gives when it has no routine for a strategy.
_PURPOSES = {
    "tailored": "this problem has no tailored steps; leave the choice open to get its default",
    "propagation": "it is for MAX-SAT",
    "dynamic-weights": "it is for MAX-SAT",
    "growth": "it is for the QAP",
    "regrowth": "it is for the QAP",
    "fixing": "it is for set cover",
    "chains": "it is for max-cut and QUBO",
}


class _Construction(BuiltInConstruction):
    pass


@dataclass(frozen=True)
class _Search(BuiltInSearch):
    iterations: int | None = integer(None, least=1, most=_MOST_STEPS)


class _Relinking(BuiltInRelinking):
    pass


@dataclass(frozen=True)
class TailoredConstruction(_Construction):
    """The construction that was written for the problem, as docs/strategies.md describes it.

    A problem that has none refuses it.
    """

    name = "tailored"


@dataclass(frozen=True)
class Propagation(_Construction):
    """Sets variables as unit clauses demand, the hard ones first, and the rest at random.

    It is for MAX-SAT. On circuits and plans it satisfies most clauses by itself.
    """

    name = "propagation"


@dataclass(frozen=True)
class Growth(_Construction):
    """Grows a QAP's layout from one random item, along its flows.

    The item with the most flow to those already placed takes its cheapest place next. Each
    trajectory keeps the best of several such layouts, and of more in later rounds.
    """

    name = "growth"


@dataclass(frozen=True)
class TailoredSearch(_Search):
    """The search that was written for the problem, as docs/strategies.md describes it.

    A problem that has none refuses it.

    Parameters
    ----------
    iterations
        How many steps each trajectory takes. With None, the search grows from round to round.
    """

    name = "tailored"


@dataclass(frozen=True)
class DynamicWeights(_Search):
    """Flips improving variables, and at a local optimum raises the weights of false clauses.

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
    soft: Literal["each", "all"] = one_of("each", ("each", "all"))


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


@dataclass(frozen=True)
class TailoredRelinking(_Relinking):
    """The relinking that was written for the problem, as docs/strategies.md describes it.

    A problem that has none refuses it.
    """

    name = "tailored"


@dataclass(frozen=True)
class Regrowth(_Relinking):
    """Keeps a connected region of a QAP's solution, and grows the rest anew as `growth` does.

    Among equally cheap places, an item takes the one that it has in the guide.
    """

    name = "regrowth"


class _RoutineStep(Step[Any]):
    @property
    def name(self) -> str:
        """The built-in strategy's name, under which a user's subclass is served too."""
        return str(
            next(vars(k) for k in type(self.settings).__mro__ if k.__module__ == __name__)["name"]
        )

    def calls(self, *tunings: Tuning) -> list[RoutineCall]:
        """Returns the calls by which these approaches serve the strategy."""
        wanted = (self.role, self.name)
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
        return None if self.calls(formulation.tunings[0]) else _PURPOSES[self.name]


def _budget(context: Context, formulation: Formulation) -> float:
    return context.effort(formulation) * context.tuning(formulation).serial_steps


def _work(formulation: Formulation, call: RoutineCall, steps: int | PerInstance) -> Work:
    start = formulation.work.load if call.evaluates else formulation.space.elements
    step = formulation.work.addition if call.role == "construction" else formulation.work.serial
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

    def refine(self, context: Context, batch: Batch) -> Batch:
        return self.improve(context, batch, refining=True)

    def improve(self, context: Context, batch: Batch, refining: bool = False) -> Batch:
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
