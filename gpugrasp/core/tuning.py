"""The settings that suit a formulation, wherever the user leaves a parameter open.

Each problem's tuning.py works them out from properties of the instance.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True, kw_only=True)
class EffortSchedule:
    """How the effort, which multiplies the length of a round's searches, grows from 1.

    It grows fast at first, so that a short run gets an answer and a long one spends its time in
    long searches. Once those are long enough, it grows slowly. In round r, it is
    1 + factor * (r^power - 1), or base^(r - 1) if there is a base. It never exceeds `most`, or
    r times `per_round`.
    """

    power: int = 3
    factor: float = 1
    base: int | None = None
    per_round: float = math.inf
    most: float = math.inf

    def at(self, number: int) -> float:
        fast = 1 + self.factor * (number**self.power - 1)
        if self.base is not None:
            fast = self.base ** min(number - 1, 20)
        return min(fast, self.per_round * number, self.most)


@dataclass(frozen=True, kw_only=True)
class TabuTuning:
    steps: float  # A search takes this many for each unit of effort.
    tenure: int
    jitter: int

    @classmethod
    def for_flips(cls, variables: int) -> "TabuTuning":
        """Returns the short, random tenure that is usual for QUBO, after Glover, Lü and Hao."""
        return cls(steps=variables / 4, tenure=1 + variables // 100, jitter=min(10, variables // 2))


@dataclass(frozen=True, kw_only=True)
class AnnealingTuning:
    """Temperatures are multiples of the mean delta at a local optimum."""

    sweeps: float = 32.0  # A search makes this many for each unit of effort.
    hot: float = 0.33
    warm: float = 0.24  # The search from a relinked solution starts here.
    cold: float = 0.045


@dataclass(frozen=True)
class RoutineCall:
    """Says which of a problem's routines serves a strategy, and with which numbers.

    Attributes
    ----------
    role, strategy
        The strategy's role, and its name.
    routine
        The routine's name among the `routines` of the formulation's kernel type.
    numbers
        The routine is given these, beside the formulation's `routine_arguments`.
    refining
        These replace some of the numbers in a relinking, and in the search that follows one. With
        None, an evolving batch skips that search.
    when
        The call applies only where the strategy's parameters have these values.
    steps
        For a construction or a relinking, this turns the effort times `Tuning.serial_steps` into
        the routine's number `steps`. By default a construction gets the formulation's `additions`,
        and a relinking gets a quarter of a search's steps.
    evaluates
        Whether the routine works out the cost of a whole solution, and writes it.
    checked_steps
        The length of the search with which `gpugrasp doctor` checks the routine's kernel.
    """

    role: Literal["construction", "local_search", "relinking"]
    strategy: str
    routine: str
    numbers: Mapping[str, float] = field(default_factory=dict, hash=False)
    refining: Mapping[str, float] | None = field(default=None, hash=False)
    when: Mapping[str, Any] = field(default_factory=dict, hash=False)
    steps: Callable[[float], int] | None = None
    evaluates: bool = True
    checked_steps: int = 12


def tailored(
    construction: str,
    search: str,
    relinking: str,
    numbers: Mapping[str, float],
    refining: Mapping[str, float] | None = None,
) -> tuple[RoutineCall, ...]:
    """Returns the calls by which three routines serve the strategy "tailored" in its roles."""
    return (
        RoutineCall("construction", "tailored", construction, numbers),
        RoutineCall("local_search", "tailored", search, numbers, refining),
        RoutineCall("relinking", "tailored", relinking, numbers, refining),
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Tuning:
    """One approach to an instance: a plan, and the numbers that its strategies leave open.

    Attributes
    ----------
    plan
        The default strategies and settings, in the form of a TOML file.
    weighted_steps, trials, serial_steps
        The lengths of a weighted search, of a search by sampled moves, and of a routine's search,
        for each unit of effort. With no weighted search, the first is 0.
    population
        The number of trajectories on a CPU.
    widest
        Above 1, the batch evolves. Effort first widens it, up to this factor, and every round
        relinks within it until that stops paying.
    relink_patience
        How many relinkings within the batch may pass with no gain.
    name
        What results call the approach.
    nanoseconds, fixed_nanoseconds
        The work of one trajectory for each unit of effort, and for each start or path. These are
        rough times on a CPU, by which competing approaches share a run.
    """

    plan: Mapping[str, Any]
    effort: EffortSchedule
    tabu: TabuTuning
    annealing: AnnealingTuning = field(default_factory=AnnealingTuning)
    routines: tuple[RoutineCall, ...] = ()
    weighted_steps: int = 0
    trials: int = 0
    serial_steps: int = 0
    population: int = 16
    widest: float = 1
    relink_patience: int = 2
    name: str = ""
    nanoseconds: float = 1
    fixed_nanoseconds: float = 0


TAILORED = dict.fromkeys(("construction", "local_search", "relinking"), "tailored")


def reactive_sampling(*sizes: int) -> dict[str, Any]:
    """Returns the default construction of most problems, whose steps do not grow with n."""
    return {"name": "reactive", "scheme": "sample-greedy", "values": sizes}
