"""Searches that are routines of one problem."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from gpugrasp.backends.arrays import BLOCKED
from gpugrasp.backends.launcher import Work
from gpugrasp.core.context import Batch, Context, most_of
from gpugrasp.core.formulation import Formulation
from gpugrasp.errors import check_choice, check_integer
from gpugrasp.problems.maxsat import tuning as maxsat
from gpugrasp.problems.quadratic import tuning as quadratic
from gpugrasp.strategies.routines import (
    all_tailored,
    has_routine,
    not_tailored,
    run_routine,
    tailored,
)
from gpugrasp.strategies.search.base import BuiltInSearch

_MOST_STEPS = 1 << 30  # routines keep times in 32 bits


@dataclass(frozen=True)
class SerialSearch(BuiltInSearch):
    _purpose: ClassVar[str]
    _refining_share = 0.5
    iterations: int | None = None

    def __post_init__(self) -> None:
        check_integer("iterations", self.iterations, 1, _MOST_STEPS)

    def _refusal(self, formulation: Formulation) -> str | None:
        return None if has_routine(formulation, self._algorithms[0]) else self._purpose

    def _routine(self, formulation: Formulation) -> str:
        return self._algorithms[0]

    def _threads(self, formulation: Formulation) -> int:
        return 1

    def _numbers(self, context: Context, refining: bool) -> dict[str, Any]:
        """What the routine is given beside its model's arguments."""
        return {}

    def _improve(self, context: Context, batch: Batch) -> Batch:
        return self._search(context, batch, refining=False)

    def _refine(self, context: Context, batch: Batch) -> Batch:
        return self._search(context, batch, refining=True)

    def _search(self, context: Context, batch: Batch, refining: bool) -> Batch:
        def length(formulation: Formulation) -> int:
            effort = context.effort(formulation) / context.widening(formulation)
            whole = self.iterations or effort * formulation.tuning.serial_steps
            return min(max(1, int(whole * (self._refining_share if refining else 1))), _MOST_STEPS)

        steps, counts = context.each(length), context.formulation.work
        work = Work(counts.load, counts.serial, most_of(steps), 1)
        numbers = self._numbers(context, refining)
        routine = self._routine(context.formulation)
        return run_routine(context, routine, batch, work, steps=steps, **numbers)


@dataclass(frozen=True)
class TailoredSearch(SerialSearch):
    """The search that was written for the problem, as docs/strategies.md describes it.

    It is for tours, trees, three-index assignment and integer programs.

    Parameters
    ----------
    iterations
        How many steps each trajectory takes. With None, the search grows from round to round.
    """

    name = "tailored"
    _repairs = True

    def _kernels(self, formulation: Formulation) -> tuple[str, ...]:
        return all_tailored(formulation, "search")

    def _refusal(self, formulation: Formulation) -> str | None:
        return not_tailored(formulation)

    def _routine(self, formulation: Formulation) -> str:
        return tailored(formulation).search

    def _numbers(self, context: Context, refining: bool) -> dict[str, Any]:
        routines = tailored(context.formulation)
        return {**routines.numbers, **((refining and routines.refining) or {})}

    def _refine(self, context: Context, batch: Batch) -> Batch:
        if context.evolving and tailored(context.formulation).refining is None:
            return batch
        return super()._refine(context, batch)


@dataclass(frozen=True)
class DynamicWeights(SerialSearch):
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
    _algorithms = ("Dynamic",)
    _purpose = "it is for MAX-SAT"
    _repairs = True
    soft: Literal["each", "all"] = "each"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("soft", self.soft, ("each", "all"))

    def _numbers(self, context: Context, refining: bool) -> dict[str, Any]:
        return maxsat.dynamic(
            self.soft, hard_clauses=context.formulation.infeasible_from != BLOCKED
        )


@dataclass(frozen=True)
class Fixing(SerialSearch):
    """Frees a part of a set cover, and covers it anew by pricing rows and fixing columns in turn.

    It suits covers whose linear relaxation is tight, such as those made of vehicle routes.

    Parameters
    ----------
    iterations
        How many parts each trajectory tries. With None, the search grows from round to round.
    """

    name = "fixing"
    _algorithms = ("Fixing",)
    _purpose = "it is for set cover"
    _repairs = True

    def _numbers(self, context: Context, refining: bool) -> dict[str, Any]:
        return {"whole_first": int(not refining)}


@dataclass(frozen=True)
class Chains(SerialSearch):
    """Anneals over chains of flips, each of which follows from those before it.

    It is for max-cut and QUBO. It suits penalties that tie variables together, and weights that
    differ by orders of magnitude.

    Parameters
    ----------
    iterations
        How many chains each trajectory tries. With None, the search grows from round to round.
    """

    name = "chains"
    _algorithms = ("Chains",)
    _purpose = "it is for max-cut and QUBO"

    def _numbers(self, context: Context, refining: bool) -> dict[str, Any]:
        first = quadratic.WARM_CHAIN_ODDS if refining else quadratic.HOT_CHAIN_ODDS
        return {"first_odds": first, "last_odds": quadratic.COLD_CHAIN_ODDS}
