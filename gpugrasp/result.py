"""What a run returns, and its form in JSON."""

import json
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpugrasp.errors import InputError

FORMAT_VERSION = 1

Status: TypeAlias = Literal["time_limit", "rounds", "target", "stall", "interrupted", "infeasible"]


@dataclass(frozen=True)
class Improvement:
    """A new best solution: when it was found, and by which phase."""

    seconds: float
    round: int
    objective: int | float
    phase: str


@dataclass(frozen=True)
class Progress:
    """What a callback is told after each round. `objective` is None until one is feasible."""

    seconds: float
    round: int
    objective: int | float | None


@dataclass(frozen=True, eq=False)
class Alternative:
    """A member of the elite pool."""

    objective: int | float
    solution: NDArray[np.int64] = field(repr=False)


@dataclass(frozen=True)
class Failure:
    """Stands for an instance of a batch that could not be read or solved."""

    instance: str | None
    error: str

    def to_dict(self) -> dict[str, Any]:
        return {"instance": self.instance, "error": self.error}

    def to_json(self) -> str:
        return json.dumps(self.to_dict())


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The best solution of a run. `objective` is computed from the problem's original data.

    If no feasible solution was found, `objective` and `solution` are None, and `violations` says
    what the nearest miss breaks.
    """

    format_version: int = field(default=FORMAT_VERSION, repr=False)
    instance: str | None
    problem: str
    sense: str
    objective: Any
    solution: Any = field(repr=False)
    feasible: bool
    status: Status
    seconds: float
    seconds_to_best: float | None
    rounds: int
    backend: str
    seed: int
    batch_size: int
    history: tuple[Improvement, ...] = field(default=(), repr=False)
    violations: tuple[str, ...] = field(default=(), repr=False)
    lower_bound: int | float | None = field(default=None, repr=False)
    by_label: Any = field(default=None, repr=False)
    assignment: Any = field(default=None, repr=False)
    assignment_by_label: Any = field(default=None, repr=False)
    elite: tuple[Alternative, ...] = field(default=(), repr=False)
    reactive: dict[str, Any] | None = field(default=None, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def to_dict(self) -> dict[str, Any]:
        """The fields, in the types of JSON."""
        record = {f.name: getattr(self, f.name) for f in fields(self)}
        for name in ("solution", "assignment"):
            record[name] = None if record[name] is None else record[name].tolist()
        record["history"] = [dict(vars(step)) for step in self.history]
        record["violations"] = list(self.violations)
        record["elite"] = [
            {"objective": a.objective, "solution": a.solution.tolist()} for a in self.elite
        ]
        for name in _LABELLED:
            record |= _stored_labels(name, record[name])
        return record

    def to_json(self) -> str:
        return json.dumps(self.to_dict())

    @classmethod
    def from_dict(cls, record: Any) -> "Result":
        if not isinstance(record, dict) or not isinstance(record.get("format_version"), int):
            raise InputError("not a gpugrasp result: it has no format_version")
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"the result has format version {record['format_version']}, which is newer than "
                f"this gpugrasp reads ({FORMAT_VERSION}); upgrade gpugrasp"
            )
        try:
            given = {f.name: record[f.name] for f in fields(cls) if f.name in record}
            for name in ("solution", "assignment"):
                if given.get(name) is not None:
                    given[name] = np.array(given[name], np.int64)
            given["history"] = tuple(Improvement(**step) for step in given.get("history", ()))
            given["violations"] = tuple(given.get("violations", ()))
            given["elite"] = tuple(
                Alternative(a["objective"], np.array(a["solution"], np.int64))
                for a in given.get("elite", ())
            )
            for name in _LABELLED:
                given[name] = _restored_labels(given.get(name), record.get(f"{name}_pairs"))
            return cls(**given)
        except (TypeError, ValueError, KeyError, OverflowError) as error:
            raise InputError(f"the result is malformed: {error}") from None

    @classmethod
    def from_json(cls, text: str | bytes) -> "Result":
        try:
            record = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"the result is not valid JSON: {error}") from None
        return cls.from_dict(record)


_LABELLED = ("by_label", "assignment_by_label")


def _plain(label: Any) -> Any:
    if isinstance(label, tuple):
        return [_plain(part) for part in label]
    return label if label is None or isinstance(label, str | int | float) else str(label)


def _label(stored: Any) -> Any:
    return tuple(_label(part) for part in stored) if isinstance(stored, list) else stored


def _stored_labels(name: str, value: Any) -> dict[str, Any]:
    """JSON's keys are text, so other labels are kept in a list of pairs as well."""
    if not isinstance(value, dict):
        return {name: None if value is None else [_plain(label) for label in value]}
    stored: dict[str, Any] = {name: {str(key): _plain(item) for key, item in value.items()}}
    if not all(isinstance(key, str) for key in value):
        stored[f"{name}_pairs"] = [_plain(pair) for pair in value.items()]
    return stored


def _restored_labels(stored: Any, pairs: Any) -> Any:
    if isinstance(stored, dict):
        return {_label(key): _label(item) for key, item in pairs or stored.items()}
    return None if stored is None else [_label(label) for label in stored]
