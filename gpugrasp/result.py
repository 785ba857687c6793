"""What a run returns, and its form in JSON."""

import json
from dataclasses import dataclass, field, fields
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpugrasp.data.labels import LabelList
from gpugrasp.errors import InputError

FORMAT_VERSION = 1

Status: TypeAlias = Literal["time_limit", "rounds", "target", "stall", "interrupted", "infeasible"]


@dataclass(frozen=True)
class Improvement:
    """A new best solution.

    Parameters
    ----------
    seconds
        When it was found, from the start of the run.
    round
        The round that found it.
    objective
        Its value.
    phase
        The step that found it, such as local search or relinking.
    """

    seconds: float
    round: int
    objective: int | float
    phase: str


@dataclass(frozen=True)
class Progress:
    """What a callback is told after each round.

    Parameters
    ----------
    seconds
        The time since the start of the run.
    round
        The number of the round, from 1.
    objective
        The best objective so far, or None until a solution is feasible.
    """

    seconds: float
    round: int
    objective: int | float | None


@dataclass(frozen=True, eq=False)
class Alternative:
    """A solution from the elite pool.

    Parameters
    ----------
    objective
        Its value, computed from the problem's original data.
    solution
        The solution, in the form of `Result.solution`.
    """

    objective: int | float
    solution: NDArray[np.int64] = field(repr=False)


@dataclass(frozen=True)
class Failure:
    """Stands for an instance of a batch that could not be read or solved.

    Parameters
    ----------
    instance
        Its name, if it has one.
    error
        What went wrong.
    """

    instance: str | None
    error: str

    def to_dict(self) -> dict[str, Any]:
        """The fields, in the types of JSON."""
        return {"instance": self.instance, "error": self.error}

    def to_json(self) -> str:
        """The fields, as one line of JSON."""
        return json.dumps(self.to_dict())


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The best solution of a run, and how it was found.

    Parameters
    ----------
    format_version
        The version of the stored form.
    instance
        The problem's name, if it has one.
    problem
        The kind of problem, such as "maxcut".
    sense
        "minimize" or "maximize".
    objective
        The value on the problem's original data, or None if no feasible solution was found.
    solution
        The bits, sorted indices, order, or value of each item, or None if nothing was feasible.
    feasible
        Whether a feasible solution was found.
    status
        The rule that ended the run, or "infeasible" if that was plain without a search.
    seconds
        The length of the run.
    seconds_to_best
        When the solution was found.
    rounds
        The number of rounds that were run.
    backend
        The back end that ran them.
    seed
        The random seed. With `batch_size` and `rounds`, it repeats the run.
    batch_size
        The number of trajectories in a round.
    compile_seconds
        The time spent compiling kernels. Neither `seconds` nor the time limit counts it.
    history
        Each new best solution.
    violations
        The constraints that `nearest_miss` violates, if nothing was feasible.
    lower_bound
        A proven bound on the objective, where the problem has one.
    by_label
        The solution under your labels, if there are any.
    assignment
        Each customer's site, for location problems.
    assignment_by_label
        Each customer's site, under your labels.
    edges
        The pairs of vertices that a tree joins, under your labels if there are any.
    elite
        The best solution, and others that are good and different.
    reactive
        The values of a reactive construction, and their probabilities round by round.
    shares
        The share of the work that each approach was given, by its name.
    nearest_miss
        If nothing was feasible, the solution that `violations` describes.
    strategy
        The names of the construction, the local search and the relinking.

    Examples
    --------
    >>> result = solve(QUBO([[-1, 3], [0, -2]]), rounds=1)
    >>> Result.from_json(result.to_json()) == result
    True
    """

    format_version: int = field(default=FORMAT_VERSION, repr=False)
    instance: str | None
    problem: str
    sense: Literal["minimize", "maximize"]
    objective: int | float | None
    solution: NDArray[np.int64] | None = field(repr=False)
    feasible: bool
    status: Status
    seconds: float
    seconds_to_best: float | None
    rounds: int
    backend: str
    seed: int
    batch_size: int
    compile_seconds: float = field(default=0.0, repr=False)
    history: tuple[Improvement, ...] = field(default=(), repr=False)
    violations: tuple[str, ...] = field(default=(), repr=False)
    lower_bound: int | float | None = field(default=None, repr=False)
    by_label: Any = field(default=None, repr=False)
    assignment: NDArray[np.int64] | None = field(default=None, repr=False)
    assignment_by_label: Any = field(default=None, repr=False)
    edges: list[tuple[Any, Any]] | None = field(default=None, repr=False)
    elite: tuple[Alternative, ...] = field(default=(), repr=False)
    reactive: dict[str, Any] | None = field(default=None, repr=False)
    shares: dict[str, float] | None = field(default=None, repr=False)
    nearest_miss: NDArray[np.int64] | None = field(default=None, repr=False)
    strategy: str | None = field(default=None, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_dict() == other.to_dict()

    def to_dict(self) -> dict[str, Any]:
        """The fields, in the types of JSON."""
        record = {f.name: getattr(self, f.name) for f in fields(self)}
        for name in _ARRAYS:
            record[name] = None if record[name] is None else record[name].tolist()
        record["history"] = [dict(vars(step)) for step in self.history]
        record["edges"] = None if self.edges is None else [_plain(edge) for edge in self.edges]
        record["violations"] = list(self.violations)
        record["elite"] = [
            {"objective": a.objective, "solution": a.solution.tolist()} for a in self.elite
        ]
        for name in _LABELLED:
            record |= _stored_labels(name, record[name])
        return record

    def to_json(self) -> str:
        """Every field, as one line of JSON."""
        return json.dumps(self.to_dict())

    @classmethod
    def from_dict(cls, record: Any) -> "Result":
        """The result that `to_dict` gave, in this release or an earlier one.

        Parameters
        ----------
        record
            The dictionary.
        """
        if not isinstance(record, dict) or not isinstance(record.get("format_version"), int):
            raise InputError("not a gpugrasp result: it has no format_version")
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"the result has format version {record['format_version']}, which is newer than "
                f"this gpugrasp reads ({FORMAT_VERSION}); upgrade gpugrasp"
            )
        try:
            given = {f.name: record[f.name] for f in fields(cls) if f.name in record}
            for name in _ARRAYS:
                if given.get(name) is not None:
                    given[name] = _solution(given[name])
            given["history"] = tuple(Improvement(**step) for step in given.get("history", ()))
            if given.get("edges") is not None:
                given["edges"] = [_label(edge) for edge in given["edges"]]
            given["violations"] = tuple(given.get("violations", ()))
            given["elite"] = tuple(
                Alternative(a["objective"], _solution(a["solution"]))
                for a in given.get("elite", ())
            )
            for name in _LABELLED:
                given[name] = _restored_labels(given.get(name), record.get(f"{name}_pairs"))
            return cls(**given)
        except (TypeError, ValueError, KeyError, OverflowError) as error:
            raise InputError(f"the result is malformed: {error}") from None

    @classmethod
    def from_json(cls, text: str | bytes) -> "Result":
        """The result that `to_json` gave, in this release or an earlier one.

        Parameters
        ----------
        text
            The JSON.
        """
        try:
            record = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"the result is not valid JSON: {error}") from None
        return cls.from_dict(record)


_ARRAYS = ("solution", "assignment", "nearest_miss")
_LABELLED = ("by_label", "assignment_by_label")


def _solution(stored: Any) -> Any:
    """Returns an array of integers, unless an integer program has continuous variables."""
    return np.array(stored, np.float64 if float in map(type, stored) else np.int64)


def _plain(label: Any) -> Any:
    if isinstance(label, tuple):
        return [_plain(part) for part in label]
    return label if label is None or isinstance(label, str | int | float) else str(label)


def _label(stored: Any) -> Any:
    return tuple(_label(part) for part in stored) if isinstance(stored, list) else stored


def stored_label(label: Any) -> Any:
    """Returns the label as it would be after being written to JSON and read back."""
    return _label(_plain(label))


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
    return None if stored is None else LabelList(_label(label) for label in stored)
