"""What suits a model, where a strategy's parameter is left open.

Each problem's `tuning.py` fills these in from properties of the instance. `python -m bench tuning`
halves and doubles each number, and docs/benchmark-rows.md shows what that does.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Growth:
    """How the effort of a round, which multiplies the length of its searches, grows from 1.

    It grows fast at first, so that a short run gets an answer and a long one spends its time in
    long searches. Once those are long enough, it grows slowly.
    """

    power: int = 3  # of the round's number
    factor: float = 1  # on what that power adds to the first round's effort
    base: int | None = None  # if given, the effort is instead multiplied by this in each round
    per_round: float = math.inf  # the effort stays below this times the round's number
    most: float = math.inf

    def effort(self, number: int) -> float:
        fast = 1 + self.factor * (number**self.power - 1)
        if self.base is not None:
            fast = self.base ** min(number - 1, 20)
        return min(fast, self.per_round * number, self.most)


@dataclass(frozen=True, kw_only=True)
class TabuTuning:
    steps: float  # for each unit of effort
    tenure: int
    jitter: int

    @classmethod
    def for_flips(cls, variables: int) -> "TabuTuning":
        """The short, randomised tenure that is usual for QUBO, after Glover, Lü and Hao."""
        return cls(steps=variables / 4, tenure=1 + variables // 100, jitter=min(10, variables // 2))


@dataclass(frozen=True, kw_only=True)
class AnnealingTuning:
    """Temperatures are multiples of the mean delta at a local optimum."""

    sweeps: float = 32.0  # for each unit of effort
    hot: float = 0.33
    warm: float = 0.24  # where the search from a relinked solution starts
    cold: float = 0.045


@dataclass(frozen=True)
class Routines:
    """The routine that the strategy "tailored" runs in each of its three roles."""

    construction: str
    search: str
    relinking: str
    numbers: Mapping[str, int] = field(default_factory=dict)  # that they are given
    refining: Mapping[str, int] | None = None  # replace those after relinking; None skips that


@dataclass(frozen=True, kw_only=True, eq=False)
class Tuning:
    plan: Mapping[str, Any]  # the default strategies and settings, in the form of a TOML file
    growth: Growth
    tabu: TabuTuning
    annealing: AnnealingTuning = field(default_factory=AnnealingTuning)
    weighted_steps: int = 0  # for each unit of effort; 0 if there is no weighted search
    trials: int = 0  # of sampled moves, for each unit of effort
    population: int = 16  # trajectories on a CPU
    serial_steps: int = 0  # of a routine's search, for each unit of effort
    routines: Routines | None = None
    # Above 1, the batch evolves: effort first widens it, up to this factor, and every round
    # relinks within it until that stops paying.
    widest: float = 1
    # These three serve where approaches compete. The work of one trajectory is counted in about the
    # nanoseconds that it takes on a CPU: for each unit of effort, and for each start or path.
    name: str = ""
    nanoseconds: float = 1
    fixed_nanoseconds: float = 0
    relink_patience: int = 2  # times that relinking within the batch may pass with no gain


TAILORED = dict.fromkeys(("construction", "local_search", "relinking"), "tailored")


def reactive_sampling(*sizes: int) -> dict[str, Any]:
    """The construction that most problems default to, because its steps do not grow with n."""
    return {"name": "reactive", "scheme": "sample-greedy", "values": sizes}
