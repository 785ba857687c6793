"""Runs every built-in kernel on a small instance, and compares it with the array code.

`gpugrasp doctor` and the tests of the GPU code both use this. A new formulation is covered once it
has a sample in its folder, a routine once a tuning calls it, and a general algorithm once it has an
entry in `STEPS`.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import perf_counter
from typing import Any, cast

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, NumPyBackend
from gpugrasp.backends.clock import Clock
from gpugrasp.config import strategy_class
from gpugrasp.core import queries
from gpugrasp.core.context import Batch, Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.launching import load_kernels
from gpugrasp.core.problem import Problem
from gpugrasp.core.tuning import RoutineCall
from gpugrasp.errors import BackendError
from gpugrasp.strategies.construction.sample_greedy import SampleGreedy
from gpugrasp.strategies.scoring import score_moves
from gpugrasp.strategies.steps import ConstructionStep, SearchStep, step_for
from gpugrasp.strategies.sweeps import sweep_kernel

Step = Callable[[Context, Batch, Batch], Batch]


def _step_of(role: str, name: str, **parameters: Any) -> Step:
    step = step_for(strategy_class(role, name)(**parameters))
    if isinstance(step, ConstructionStep):
        return lambda context, batch, guides: step.construct(
            context, np.full(len(batch), step.levels(context.formulation)[0])
        )
    if isinstance(step, SearchStep):
        return lambda context, batch, guides: step.improve(context, batch)
    return cast(Step, step.relink)


def _relink_twice(context: Context, batch: Batch, guides: Batch) -> Batch:
    middle = _step_of("relinking", "mixed")(context, batch, guides)
    return _step_of("relinking", "forward", alpha=0.3)(context, middle, guides)


def _score_first_moves(context: Context, batch: Batch, guides: Batch) -> Batch:
    scored, deltas = score_moves(
        context, batch.x, lambda formulation: min(formulation.moves.count, 40)
    )
    return Batch(deltas, scored.cost)


_SWEEPS = ("Sweeps", "WideLanes", "ByteLanes")
_SPARSE_ALGORITHMS = (*_SWEEPS, "Components", "SampleGreedy", "Tabu")
STEPS: dict[str, Step] = {
    "SemiGreedy": _step_of("construction", "semi-greedy", alpha=0.3),
    "SampleGreedy": _step_of("construction", "sample-greedy", size=3),
    "Biased": _step_of("construction", "biased", alpha=0.6),
    "Proportional": _step_of("construction", "proportional"),
    "Perturbation": _step_of("construction", "perturbation"),
    "Best": _step_of("local_search", "ils", iterations=1, kicks=3),
    "Sampled": _step_of("local_search", "sampled", size=5, patience=2),
    "Vnd": _step_of("local_search", "vnd"),
    "Tabu": _step_of("local_search", "tabu", iterations=12),
    "Weighting": _step_of("local_search", "weighting", iterations=60),
    "Score": _score_first_moves,
    "Path": _relink_twice,
    "Components": _step_of("relinking", "components"),
} | dict.fromkeys(_SWEEPS, _step_of("local_search", "annealing", sweeps=3))


def _routine_step(call: RoutineCall) -> Step:
    length = {"iterations": call.checked_steps} if call.role == "local_search" else {}
    return _step_of(call.role, call.strategy, **call.when, **length)


def _steps(formulation: Formulation, algorithm: str) -> tuple[int, list[Step]]:
    """Returns the first approach that runs the algorithm, and a step for each way that it does."""
    for approach, tuning in enumerate(formulation.tunings):
        if calls := [call for call in tuning.routines if call.routine == algorithm]:
            return approach, [_routine_step(call) for call in calls]
    return 0, [STEPS[algorithm]]


@dataclass(frozen=True)
class Trial:
    algorithm: str
    formulation: str
    fault: str | None
    seconds: float
    numpy_seconds: float

    @property
    def kernel(self) -> str:
        return f"{self.algorithm}<{self.formulation}>"


def _algorithms(formulation: Formulation) -> list[str]:
    """Returns those that run on this instance. A sparse sample repeats only a few of them."""
    assert formulation.kernel is not None
    routines = {call.routine for tuning in formulation.tunings for call in tuning.routines}
    return [
        name
        for name in formulation.kernel.algorithms
        if (name in STEPS or name in routines)
        and (name != "Weighting" or formulation.tunings[0].weighted_steps)
        and (name not in _SWEEPS or name == sweep_kernel(formulation))
        and (not formulation.moves.lanes or name in _SPARSE_ALGORITHMS)
    ]


def _run(
    formulation: Formulation, algorithm: str, start: Host, cost: Host
) -> tuple[Host, Host, float]:
    backend = formulation.backend
    began = perf_counter()
    batch, guides = (
        Batch(backend.put(np.roll(start, k, axis=0)), backend.put(np.roll(cost, k))) for k in (0, 1)
    )
    context = Context([formulation], Clock(), 1)
    context.approach, steps = _steps(formulation, algorithm)
    found = [step(context, batch, guides) for step in steps]
    x = np.concatenate([backend.get(each.x) for each in found])
    return x, np.concatenate([backend.get(each.cost) for each in found]), perf_counter() - began


def compare(
    sample: Problem, backend: Backend, rows: int = 5, only: str | None = None
) -> Iterator[Trial]:
    with backend.in_use():
        reference, formulation = (
            queries.formulate(sample, b, Clock(), False) for b in (NumPyBackend(), backend)
        )
        start = (
            step_for(SampleGreedy())
            .construct(Context([reference], Clock(), 0), np.ones(rows, np.int64))
            .x
        )
        cost = reference.state(start, Clock()).cost
        assert formulation.kernel is not None
        name = formulation.kernel.name
        chosen = [each for each in _algorithms(formulation) if only in (None, f"{each}<{name}>")]
        with contextlib.suppress(BackendError):  # The trials will report the error.
            load_kernels(formulation, chosen, Clock())  # This keeps compiling out of the timings.
        for algorithm in chosen:
            *wanted, numpy_seconds = _run(reference, algorithm, start, cost)
            try:
                *found, seconds = _run(formulation, algorithm, start, cost)
                fault = None if all(map(np.array_equal, found, wanted)) else "differs from numpy"
            except Exception as error:  # The report must continue, whatever a device does.
                fault = f"{type(error).__name__}: {error}"
                seconds = 0.0
            yield Trial(algorithm, name, fault, seconds, numpy_seconds)
