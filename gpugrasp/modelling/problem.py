"""A problem made of a kind of solution and a few array functions."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, cast

import numpy as np

from gpugrasp.backends.arrays import Backend, Ints, NumPyBackend
from gpugrasp.backends.clock import Clock
from gpugrasp.compiler.containers import SparseRows
from gpugrasp.compiler.functions import Compiled
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem, abridged
from gpugrasp.data import frames
from gpugrasp.data.labels import checked_labels
from gpugrasp.data.matrices import as_array
from gpugrasp.errors import InputError, check_flag, check_number, warn
from gpugrasp.modelling.evaluator import Evaluator
from gpugrasp.modelling.final_scoring import FinalScorer
from gpugrasp.modelling.formulation import CustomFormulation
from gpugrasp.modelling.functions import Calls, Definition, Function
from gpugrasp.modelling.program import UserProgram
from gpugrasp.spaces.declarations import Declaration, Subset, space_of

_SAMPLES = 8  # A function's two readings of a table are compared on this many solutions.


def _as_datum(value: Any, name: str) -> Any:
    try:
        is_array = not isinstance(value, SparseRows) and bool(np.ndim(value))
    except ValueError:
        raise InputError(
            f"the rows of {name} differ in length; pad them to one length, or lay them end to end "
            "and give where each starts as another array, or use gpugrasp.SparseRows"
        ) from None
    if (
        frames.is_series(value)
        and value.index.dtype.kind in "iu"
        and not np.array_equal(value.index, np.arange(len(value)))
    ):
        warn(
            f"{name} is read by position, but its index is not 0, 1, 2 and so on; pass "
            ".to_numpy(), after .sort_index() if the index is what counts"
        )
    return as_array(value, name).copy() if is_array else value


class CustomProblem(Problem):
    """Your own problem, given as functions. docs/own-problem.md explains each of them.

    Parameters
    ----------
    solutions
        The shape of a solution, such as `Bits(n)` or `Permutation(n)`.
    objective
        Scores a batch of solutions, which is an int64 array with a row for each. If it is marked
        with `compiled`, it scores one solution, and so do all the other functions.
    constraints
        Gives a value, or a row of values, for each solution. A solution is feasible if none is
        above 0.
    maximize
        Whether to seek the largest objective.
    data
        Arrays that are moved to the back end's device, and passed to every function as keyword
        arguments.
    deltas
        For speed: `deltas(x, *move)` gives each move's change in the objective.
    greedy
        For speed: `greedy(x, *candidate)` gives the value of each addition to a partial solution.
    allowed
        `allowed(x, *move)` marks the moves that keep a solution feasible.
    state
        For compiled functions: arrays, of the shapes and types of these, that each trajectory keeps
        between moves. `deltas` and `allowed` may take them by name.
    prepare
        `prepare(x, ...)` fills the state for a solution, starting from zeros.
    update
        `update(x, *move, ...)` changes the state for a move that is about to be made.
    scale
        The magnitude of good objectives, where they are far larger than those of random solutions.
    labels
        Names for the variables or items.
    name
        What results call this instance.

    Examples
    --------
    >>> solve(CustomProblem(Bits(3), lambda x: (x @ [3, 5, 9] - 12) ** 2)).solution.tolist()
    [1, 0, 1]
    """

    kind = "custom"

    def __init__(
        self,
        solutions: Declaration,
        objective: Function,
        *,
        constraints: Function | None = None,
        maximize: bool = False,
        data: Mapping[str, Any] | None = None,
        deltas: Function | None = None,
        greedy: Function | None = None,
        allowed: Function | None = None,
        state: Mapping[str, Any] | None = None,
        prepare: Function | None = None,
        update: Function | None = None,
        scale: float | None = None,
        labels: Iterable[Hashable] | None = None,
        name: str | None = None,
    ) -> None:
        if not isinstance(solutions, Declaration):
            raise InputError(
                "solutions must be Bits, Subset, Permutation, Ordering or Assignment, "
                f"not {solutions!r}"
            )
        if isinstance(solutions, Subset) and solutions.size is None:
            raise InputError("a Subset needs a size; for any number of items, use Bits")
        check_flag("maximize", maximize)
        check_number("scale", scale, 0)
        optional = {
            "constraints": constraints,
            "deltas": deltas,
            "greedy": greedy,
            "allowed": allowed,
            "prepare": prepare,
            "update": update,
        }
        functions = {"objective": objective} | {
            role: f for role, f in optional.items() if f is not None
        }
        for role, function in functions.items():
            if not callable(function):
                raise InputError(f"{role} must be a function, not {function!r}")
        arrays = {key: _as_datum(value, key) for key, value in (data or {}).items()}
        self.name = name
        self.sense = "maximize" if maximize else "minimize"
        self._declared = solutions
        self._space = space_of(solutions)
        self.n = solutions.n
        self.labels = checked_labels(labels, solutions.n)
        self._scale = scale
        if len({state is None, prepare is None, update is None}) > 1:
            raise InputError("state, prepare and update go together; give all three")
        if state is not None or any(isinstance(f, Compiled) for f in functions.values()):
            lists = {key: value for key, value in (data or {}).items() if isinstance(value, list)}
            program = UserProgram(
                self._space, functions, arrays | lists, state or {}, bool(maximize)
            )
            self._final_scorer = FinalScorer(program, data or {})
            # The program's frozen functions can be pickled wherever they were defined.
            self._definition = Definition(program.functions, arrays, program)
        else:
            self._definition = Definition(functions, arrays)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_calls"}

    def _call(self, name: str, solution: Ints) -> Any:
        """Calls a function on the back end last used, since it may take only those arrays."""
        if self._definition.program:
            value = self._final_scorer(name, solution)
            return np.array([value] if name == "constraints" else value, object)
        if "_calls" not in vars(self):
            self._calls = Calls(self._definition, NumPyBackend())
        backend = self._calls.backend
        with backend.in_use():
            return backend.get(self._calls.checked(name, backend.put(solution[None, :])))[0]

    def _objective(self, solution: Ints) -> int | float:
        return cast(int | float, self._call("objective", solution).item())

    def _violations(self, solution: Ints) -> list[str]:
        if "constraints" not in self._definition.functions:
            return []
        amounts = self._call("constraints", solution)
        broken = np.flatnonzero(amounts > 0)
        return abridged(
            (f"constraint {k} is exceeded by {amounts[k]}" for k in broken), len(broken)
        )

    def _data(self) -> tuple[Any, ...]:
        """Code has no stable fingerprint, so the data and the kind stand for the problem."""
        arrays = (
            array
            for _, value in sorted(self._definition.data.items())
            for array in (vars(value).values() if isinstance(value, SparseRows) else [value])
        )
        return repr(self._declared), *(a for a in arrays if isinstance(a, np.ndarray | int | float))

    def _runs_on(self, backend: Backend) -> bool:
        """Array functions that were written for NumPy fail on another library's arrays."""
        if self._definition.program:
            return True
        try:
            evaluator = Evaluator(
                self._space, self._definition, False, self._scale, backend, Clock()
            )
            formulation = CustomFormulation(evaluator)
            formulation.state(backend.put(evaluator.random(1)), Clock()).deltas(
                backend.full((1, 1), 0)
            )
            formulation.partial(1, Clock()).greedy(backend.full((1, 1), 0))
        except InputError:
            return False
        return True

    def _formulate(self, backend: Backend, clock: Clock, presolve: int) -> Formulation:
        evaluator = Evaluator(
            self._space, self._definition, self.sense == "maximize", self._scale, backend, clock
        )
        self._calls = evaluator.calls
        if self._definition.program:
            samples = evaluator.moves.shown(backend.put(evaluator.random(_SAMPLES)))
            self._final_scorer.check_tables(backend.get(samples))
        return CustomFormulation(evaluator)

    def __repr__(self) -> str:
        return f"<CustomProblem {self.name or 'instance'}: {self._declared!r}>"
