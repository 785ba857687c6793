"""Checks that a problem's moves do what they claim."""

import numpy as np

from gpugrasp.backends import BackendName, open_backend
from gpugrasp.backends.arrays import BLOCKED, Array, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.core import queries
from gpugrasp.core.context import Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem, plain_solution
from gpugrasp.core.states import State
from gpugrasp.errors import InputError, check_integer
from gpugrasp.runs.options import check_problem_type
from gpugrasp.strategies.construction.sample_greedy import SampleGreedy
from gpugrasp.strategies.search.weighting import repair
from gpugrasp.strategies.steps import step_for

__all__ = ["ProblemCheckError", "check_problem"]

_TRAJECTORIES = 16
_SATURATED_COST = 1 << 58  # Costs above this are too infeasible to tell violations apart.


class ProblemCheckError(AssertionError):
    """The message starts with the kind of fault, and gives an example of it."""


def check_problem(
    problem: Problem,
    *,
    steps: int = 100,
    seed: int = 0,
    backend: BackendName = "numpy",
    device: str | int | None = None,
) -> None:
    """Builds solutions, takes random moves from each, and walks paths between them.

    It raises `ProblemCheckError` for a "wrong delta", an "infeasible move", a path that "misses its
    guide", or a function that raises or returns something wrong.

    Parameters
    ----------
    problem
        The instance to check.
    steps
        The number of random moves to take.
    seed
        The seed of the random choices.
    backend
        The array library to run on.
    device
        The device of that library.

    Examples
    --------
    >>> check_problem(CustomProblem(Bits(4), lambda x: x.sum(axis=1)))
    """
    check_problem_type(problem)
    check_integer("steps", steps, 1)
    opened = open_backend(backend, device)
    try:
        with opened.in_use():
            formulation = queries.formulate(problem, opened, Clock(), False)
            context = Context([formulation], Clock(), seed)
            random = np.random.default_rng(seed)
            built = step_for(SampleGreedy()).construct(context, 1 + np.arange(_TRAJECTORIES) % 4)
            start = repair(context, built).x
            state = formulation.state(start, Clock())
            for _ in range(steps):
                _random_move(problem, formulation, state, state.deltas(), random)
            _check_paths(problem, formulation, start, opened.xp.roll(start, 1, axis=0), random)
    except InputError as error:
        raise ProblemCheckError(str(error)) from error


def _random_move(
    problem: Problem,
    formulation: Formulation,
    state: State,
    deltas: Array,
    random: np.random.Generator,
) -> bool:
    """Applies a random allowed move in each row that has one. Returns whether any had."""
    backend = formulation.backend
    values: Ints = backend.get(deltas)
    moves = np.where(values == BLOCKED, -1, random.random(values.shape)).argmax(axis=1)
    claimed = values[np.arange(len(moves)), moves]
    before = backend.get(state.cost).copy()
    state.apply(backend.put(moves), backend.put(claimed != BLOCKED))
    for x in backend.get(state.x):
        try:
            plain_solution(problem, formulation.decode(x))
        except InputError as error:
            raise ProblemCheckError(f"infeasible move: afterwards the {error}") from None
    after = backend.get(formulation.state(state.x, Clock()).cost)
    comparable = (claimed != BLOCKED) & (np.maximum(before, after) < _SATURATED_COST)
    wrong = comparable & (after - before != claimed)
    for row in () if formulation.moves.self_checking else np.flatnonzero(wrong):
        raise ProblemCheckError(
            f"wrong delta: move {moves[row]} claims {claimed[row]}, but the cost changes by "
            f"{after[row] - before[row]}"
        )
    return bool((claimed != BLOCKED).any())


def _check_paths(
    problem: Problem,
    formulation: Formulation,
    start: Array,
    ends: Array,
    random: np.random.Generator,
) -> None:
    backend, xp = formulation.backend, formulation.backend.xp
    state = formulation.state(start, Clock())
    guide = formulation.state(ends, Clock())
    # An integer may have to walk to its value, one unit at a time.
    distance = np.abs(backend.get(start).astype(np.int64) - backend.get(ends)).sum(axis=1).max()
    for _ in range(max(formulation.size, distance)):
        if not _random_move(
            problem,
            formulation,
            state,
            xp.where(state.toward(guide), state.deltas(), BLOCKED),
            random,
        ):
            break
    reached = backend.get(state.x)
    wanted = backend.get(ends)
    for row in np.flatnonzero((reached != wanted).any(axis=1)):
        raise ProblemCheckError(
            "a path misses its guide: no allowed move leads from "
            f"{formulation.decode(reached[row])} toward {formulation.decode(wanted[row])}"
        )
