"""The steps that the engine runs, and how a built-in strategy finds its step.

A built-in strategy is a frozen dataclass of settings, which users hold and may subclass. Its
algorithm is a step class in the same file. The type argument joins the two: writing
`class TabuStep(SearchStep[Tabu])` is all that it takes to make `step_for(Tabu())` a `TabuStep`.

A field declares its valid values with `integer`, `number` or `one_of`, after its default.
A strategy that adds no fields inherits the methods of its base class and is not decorated again,
since making a dataclass takes a noticeable part of the time to a first answer.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Self, TypeVar, get_args

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.backends.rng import fraction
from gpugrasp.core.context import Batch, Context, better_rows
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import scanning_threads
from gpugrasp.core.sampling import SampledFormulation
from gpugrasp.errors import InputError, check_choice, check_integer, check_number
from gpugrasp.strategies.base import Construction, LocalSearch, Relinking, Strategy
from gpugrasp.strategies.scoring import score
from gpugrasp.strategies.toolbox import Toolbox

S = TypeVar("S", bound=Strategy)

_STEP_CLASSES: dict[type, type] = {}


@dataclass(frozen=True)
class Step(Generic[S]):
    settings: S

    role: ClassVar[str]  # This is the field of `Config` that takes the strategy.
    algorithms: ClassVar[tuple[str, ...]] = ()
    # The step needs this kind of formulation, and refuses any other with these words.
    needs: ClassVar[tuple[type, str]] = (Formulation, "")

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for base in vars(cls).get("__orig_bases__", ()):
            _STEP_CLASSES.update(dict.fromkeys(get_args(base), cls))

    def kernels(self, formulation: Formulation) -> tuple[str, ...]:
        """Returns the algorithms whose kernels the step launches."""
        return self.algorithms

    def refusal(self, formulation: Formulation) -> str | None:
        """Returns the reason why the step has no meaning for the formulation, if there is one."""
        return None if isinstance(formulation, self.needs[0]) else self.needs[1]

    def checked(self, formulation: Formulation) -> Self:
        if reason := self.refusal(formulation):
            role = self.role.replace("_", " ")
            raise InputError(f"{role} {self.settings.name!r} does not apply here: {reason}")
        return self


class TrialsStep(Step[Any]):
    algorithms = ("Trials",)
    needs = SampledFormulation, "it is for own problems"


class ConstructionStep(Step[S], ABC):
    """A randomised greedy scheme with at most one parameter, which may differ by trajectory."""

    role = "construction"
    parameter: ClassVar[str] = ""  # Reactive GRASP varies this field of the settings.
    spread: ClassVar[tuple[float, ...]] = ()  # By default, it chooses among these values.

    def levels(self, formulation: Formulation) -> list[int]:
        """Returns the values of the parameter to choose from, as the kernel takes them.

        By default there is one, and it is a fraction from 0 to 1.
        """
        return [fraction(getattr(self.settings, self.parameter)) if self.parameter else 0]

    @abstractmethod
    def construct(self, context: Context, parameters: Ints) -> Batch:
        """Builds one solution for each parameter, or fewer if time runs out."""


class SearchStep(Step[S], ABC):
    role = "local_search"
    refining_share: ClassVar[float] = 1  # `refine` takes this share of the time of `improve`.
    repairs: ClassVar[bool] = False  # If so, the search can start from an infeasible solution.

    def threads(self, formulation: Formulation) -> int:
        """Returns the number of GPU threads that one trajectory keeps busy."""
        return scanning_threads(formulation)

    def lanes(self, formulation: Formulation) -> bool:
        """Tells whether the search runs trajectories in groups of lanes."""
        return False

    @abstractmethod
    def improve(self, context: Context, batch: Batch) -> Batch:
        """Searches from newly constructed solutions, and scores what it returns."""

    def refine(self, context: Context, batch: Batch) -> Batch:
        """Searches from solutions that are good already, as those from relinking are."""
        return self.improve(context, batch)


class RelinkingStep(Step[S], ABC):
    role = "relinking"

    @abstractmethod
    def relink(self, context: Context, batch: Batch, guides: Batch) -> Batch:
        """Returns for each row a scored solution that combines it with its guide."""

    def merge(self, context: Context, relinked: Batch, refined: Batch) -> Batch:
        """Returns what to keep of a relinked solution and of the local search from it."""
        return better_rows(context, refined, relinked)


def step_for(settings: Strategy) -> Any:
    """Returns the step of the strategy's class, or of the nearest base class that has one."""
    kind = next(kind for kind in type(settings).__mro__ if kind in _STEP_CLASSES)
    return _STEP_CLASSES[kind](settings)


def integer(default: int | None, **limits: int) -> Any:
    return field(default=default, metadata={"check": check_integer, "limits": limits})


def number(default: float | None, **limits: float) -> Any:
    return field(default=default, metadata={"check": check_number, "limits": limits})


def one_of(default: str | None, choices: Collection[str]) -> Any:
    return field(default=default, metadata={"check": check_choice, "limits": {"choices": choices}})


def check_fields(settings: object) -> None:
    """Makes the checks that fields declare, even where a subclass has declared a field again."""
    for kind in type(settings).__mro__:
        for name, declared in vars(kind).get("__dataclass_fields__", {}).items():
            if "limits" in declared.metadata and getattr(settings, name) is not declared.default:
                declared.metadata["check"](
                    name, getattr(settings, name), **declared.metadata["limits"]
                )


@dataclass(frozen=True)
class BuiltIn(Strategy):
    """Its subclasses give the built-in strategies the public methods that users' code may call."""

    def __post_init__(self) -> None:
        check_fields(self)


class BuiltInConstruction(BuiltIn, Construction):
    def build(self, tools: Toolbox, count: int) -> Batch:
        context = tools._context
        step = step_for(self).checked(context.formulation)
        levels = np.resize(step.levels(context.formulation), count)
        return score(context, step.construct(context.off_the_clock(), levels).x)


class BuiltInSearch(BuiltIn, LocalSearch):
    def improve(self, tools: Toolbox, batch: Batch) -> Batch:
        step: SearchStep[Any] = step_for(self).checked(tools._context.formulation)
        return step.improve(tools._context, tools._scored(batch.x, len(batch.x), "your code"))


class BuiltInRelinking(BuiltIn, Relinking):
    def relink(self, tools: Toolbox, batch: Batch, guides: Batch) -> Batch:
        step: RelinkingStep[Any] = step_for(self).checked(tools._context.formulation)
        ends = (tools._scored(end.x, len(batch.x), "your code") for end in (batch, guides))
        return step.relink(tools._context, *ends)
