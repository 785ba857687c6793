"""A problem, as its user states it.

A subclass overrides the underscored hooks. The rest of gpugrasp reaches them through queries.py.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, ClassVar, Literal, TypeAlias, TypeVar, cast

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core.formulation import Formulation
from gpugrasp.data.labels import Labels
from gpugrasp.spaces.base import Space

Sense: TypeAlias = Literal["minimize", "maximize"]

T = TypeVar("T")


class Presolve(IntEnum):
    """How far a formulation may differ from its problem."""

    NONE = 0
    REDUCE = 1
    RECAST = 2  # It may be another problem's, which the user's strategies might not fit.


class Problem(ABC):
    """An instance, holding the data as the user gave it. Every problem class derives from this.

    Attributes
    ----------
    n
        The number of variables, vertices, items, sites, columns or jobs.
    kind
        The problem's name, as `read` and the command line take it.
    sense
        Whether the objective is minimised or maximised.
    labels
        Your names for the variables, items or jobs, if there are any.
    name
        What results call this instance.
    """

    kind: ClassVar[str]
    n: int = 0
    sense: Sense
    name: str | None = None
    labels: Labels | None = None
    _targets: Labels | None = None  # These name what the variables are assigned to.
    _space: Space
    _latest_result: tuple[Ints, Any] | None = None

    def evaluate(self, solution: Any) -> int | float:
        """The objective of a solution, computed from the original data. Constraints are not
        checked.

        Parameters
        ----------
        solution
            In the form of `Result.solution` or of `Result.by_label`. A malformed one raises
            `InputError`.

        Examples
        --------
        >>> MaxCut({(0, 1): 2, (1, 2): 3}).evaluate([0, 1, 1])
        2
        """
        return self._objective(plain_solution(self, solution))

    def violations(self, solution: Any) -> list[str]:
        """The constraints that a solution breaks, in words. It is feasible if the list is empty.

        Parameters
        ----------
        solution
            In the form of `Result.solution` or of `Result.by_label`.
        """
        return self._violations(plain_solution(self, solution))

    @abstractmethod
    def _objective(self, solution: Ints) -> int | float: ...

    def _violations(self, solution: Ints) -> list[str]:
        return []

    def _obstacles(self) -> list[str]:
        """Returns any reasons, in words, why plainly no solution is feasible."""
        return []

    def _explain_failure(self) -> None:  # noqa: B027
        """Warns of any limit of the search's own that may be why it found nothing feasible."""

    def _tidy(self, solution: Ints) -> Ints:
        """Returns a feasible solution without its needless parts."""
        return solution

    def _shown(self, solution: Ints) -> Host:
        """Returns the solution as a result gives it, with any values that follow from it."""
        return solution

    def _details(self, solution: Ints) -> dict[str, Any]:
        """Returns further fields of the result."""
        if self.labels is None:
            return {}
        return {"by_label": self._space.by_label(solution, self.labels, self._targets)}

    def _coordinates(self) -> tuple[Host, Host, str] | None:
        """Returns the customers, the sites and the metric, if the instance is made of points."""
        return None

    def _links(self, solution: Ints) -> Ints | None:
        """Returns the pairs of points that a map joins, if the solution is a tour or a tree."""
        return None

    @abstractmethod
    def _data(self) -> tuple[Any, ...]:
        """Returns the numbers and arrays that define the instance, for its fingerprint."""

    def _runs_on(self, backend: Backend) -> bool:
        return True

    @abstractmethod
    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> Formulation: ...

    # A class whose small instances are quicker to handle together overrides these three.

    @property
    def _stackable(self) -> bool:
        return False

    @classmethod
    def _formulate_all(
        cls, problems: Sequence[Any], backend: Backend, clock: Clock, presolve: int
    ) -> Sequence[Formulation]:
        """Formulates one instance, or several that are stackable."""
        return [problem._formulate(backend, clock, presolve) for problem in problems]

    @classmethod
    def _objectives(cls, problems: Sequence[Any], solutions: Sequence[Ints]) -> list[int | float]:
        return [p._objective(solution) for p, solution in zip(problems, solutions, strict=True)]


def plain_solution(problem: Problem, solution: Any) -> Ints:
    """Returns the solution as an array, from any form that is accepted. Refuses a malformed one."""
    labels = problem.labels or range(problem._space.n)
    return problem._space.check(solution, labels, problem._targets)


def remembered(problem: Problem, function: Callable[[Ints], T], solution: Ints) -> T:
    """Returns function(solution), which is computed only if the solution differs from the last.

    The objective, the violations and the details of a solution may all need one costly result. A
    class can use this for one function only.
    """
    known = problem._latest_result
    if known is None or not np.array_equal(known[0], solution):
        problem._latest_result = known = solution.copy(), function(solution)
    return cast(T, known[1])


def abridged(messages: Any, count: int) -> list[str]:
    """Returns the first few of `count` messages, and says how many are left out."""
    first = [message for _, message in zip(range(10), messages, strict=False)]
    return first + ([f"and {count - len(first)} more"] if count > len(first) else [])
