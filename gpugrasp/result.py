"""What a run returns."""

import json
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

FORMAT_VERSION = 1

Status: TypeAlias = Literal["time_limit", "rounds", "target", "stall", "interrupted"]


@dataclass(frozen=True)
class Improvement:
    """A new best solution: when it was found, and by which phase."""

    seconds: float
    round: int
    objective: int | float
    phase: str


@dataclass(frozen=True)
class Progress:
    """What a callback is told after each round."""

    seconds: float
    round: int
    objective: int | float


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The best solution of a run. `objective` is computed from the problem's original data."""

    format_version: int = field(default=FORMAT_VERSION, repr=False)
    instance: str | None
    problem: str
    sense: str
    objective: int | float
    solution: NDArray[np.int64] = field(repr=False)
    feasible: bool
    status: Status
    seconds: float
    seconds_to_best: float
    rounds: int
    backend: str
    seed: int
    batch_size: int
    history: tuple[Improvement, ...] = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields, in the types of JSON."""
        record = {f.name: getattr(self, f.name) for f in fields(self)}
        record["solution"] = self.solution.tolist()
        record["history"] = [asdict(step) for step in self.history]
        return record

    def to_json(self) -> str:
        return json.dumps(self.to_dict())
