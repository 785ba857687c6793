"""Runs every built-in kernel on a small instance, beside the array code that defines it.

`gpugrasp doctor` and the tests of the GPU code both use this, so a new model is covered once it
has a sample in its folder, and a new algorithm once it has a step.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from gpugrasp.backends.arrays import Backend, Host, NumPyBackend
from gpugrasp.backends.clock import Clock
from gpugrasp.core.context import Batch, Context, load_kernels
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.problem import Problem
from gpugrasp.errors import BackendError
from gpugrasp.strategies.construction.base import BuiltInConstruction
from gpugrasp.strategies.construction.biased import Biased
from gpugrasp.strategies.construction.perturbation import Perturbation
from gpugrasp.strategies.construction.proportional import Proportional
from gpugrasp.strategies.construction.sample_greedy import SampleGreedy
from gpugrasp.strategies.construction.semi_greedy import SemiGreedy
from gpugrasp.strategies.construction.serial import Growth, Propagation, TailoredConstruction
from gpugrasp.strategies.relinking.components import Components
from gpugrasp.strategies.relinking.path import Forward, Mixed
from gpugrasp.strategies.relinking.serial import Regrowth, TailoredRelinking
from gpugrasp.strategies.scoring import score_moves
from gpugrasp.strategies.search.annealing import Annealing
from gpugrasp.strategies.search.base import BuiltInSearch
from gpugrasp.strategies.search.ils import ILS
from gpugrasp.strategies.search.sampled import Sampled
from gpugrasp.strategies.search.serial import Chains, DynamicWeights, Fixing, TailoredSearch
from gpugrasp.strategies.search.tabu import Tabu
from gpugrasp.strategies.search.vnd import VND
from gpugrasp.strategies.search.weighting import Weighting
from gpugrasp.strategies.sweeps import sweep_kernel

Step = Callable[[Context, Batch, Batch], Batch]


def _building(scheme: BuiltInConstruction) -> Step:
    def step(context: Context, batch: Batch, guides: Batch) -> Batch:
        return scheme._build(context, np.full(len(batch), scheme._levels(context.formulation)[0]))

    return step


def _searching(search: BuiltInSearch) -> Step:
    return lambda context, batch, guides: search._improve(context, batch)


def _in_turn(first: BuiltInSearch, second: BuiltInSearch) -> Step:
    def step(context: Context, batch: Batch, guides: Batch) -> Batch:
        one, other = first._improve(context, batch), second._improve(context, guides)
        xp = context.xp
        return Batch(xp.concat([one.x, other.x]), xp.concat([one.cost, other.cost]))

    return step


def _walking(context: Context, batch: Batch, guides: Batch) -> Batch:
    return Forward(alpha=0.3)._relink(context, Mixed()._relink(context, batch, guides), guides)


def _scoring(context: Context, batch: Batch, guides: Batch) -> Batch:
    scored, deltas = score_moves(context, batch.x, lambda formulation: min(formulation.moves, 40))
    return Batch(deltas, scored.cost)


_SWEEPS = ("Sweeps", "WideLanes", "ByteLanes")
STEPS: dict[str, Step] = {
    "SemiGreedy": _building(SemiGreedy(alpha=0.3)),
    "SampleGreedy": _building(SampleGreedy(size=3)),
    "Biased": _building(Biased(alpha=0.6)),
    "Proportional": _building(Proportional()),
    "Perturbation": _building(Perturbation()),
    "Best": _searching(ILS(iterations=1, kicks=3)),
    "Sampled": _searching(Sampled(size=5, patience=2)),
    "Vnd": _searching(VND()),
    "Tabu": _searching(Tabu(iterations=12)),
    "Weighting": _searching(Weighting(iterations=60)),
    "Propagation": _building(Propagation()),
    "Growth": _building(Growth()),
    "Dynamic": _in_turn(*(DynamicWeights(iterations=150, soft=soft) for soft in ("each", "all"))),
    "Fixing": _searching(Fixing(iterations=5)),
    "Chains": _searching(Chains(iterations=40)),
    "Regrowth": Regrowth()._relink,
    "Score": _scoring,
    "Path": _walking,
    "Components": Components()._relink,
} | dict.fromkeys(_SWEEPS, _searching(Annealing(sweeps=3)))


_TAILORED: dict[str, Step] = {
    "construction": _building(TailoredConstruction()),
    "search": _searching(TailoredSearch(iterations=12)),
    "relinking": TailoredRelinking()._relink,
}


def _step(formulation: Formulation, algorithm: str) -> Step:
    """For a tailored routine, this also turns the model to an approach that runs it."""
    for tuning in formulation.tunings:
        for role, step in _TAILORED.items():
            if getattr(tuning.routines, role, None) == algorithm:
                formulation.tuning = tuning
                return step
    return STEPS[algorithm]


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


def algorithms(formulation: Formulation) -> list[str]:
    """Those that run on this instance. A sparse one is there for what only it can run."""
    assert formulation.kernel is not None
    if not formulation.kernel.general:
        tailored = {
            getattr(t.routines, role, None) for t in formulation.tunings for role in _TAILORED
        }
        return [name for name in formulation.kernel.algorithms if name in STEPS or name in tailored]
    offered = [name for name in STEPS if name in formulation.kernel.algorithms]
    offered = [name for name in offered if name != "Weighting" or formulation.tuning.weighted_steps]
    chosen = [name for name in offered if name not in _SWEEPS or name == sweep_kernel(formulation)]
    return [
        n
        for n in chosen
        if not formulation.lanes or n in (*_SWEEPS, "Components", "SampleGreedy", "Tabu")
    ]


def _run(
    formulation: Formulation, algorithm: str, start: Host, cost: Host
) -> tuple[Host, Host, float]:
    backend = formulation.backend
    began = perf_counter()
    batch, guides = (
        Batch(backend.put(np.roll(start, k, axis=0)), backend.put(np.roll(cost, k))) for k in (0, 1)
    )
    formulation.memo.clear()
    found = _step(formulation, algorithm)(Context([formulation], Clock(), 1), batch, guides)
    return backend.get(found.x), backend.get(found.cost), perf_counter() - began


def compare(
    sample: Problem, backend: Backend, rows: int = 5, only: str | None = None
) -> Iterator[Trial]:
    with backend.in_use():
        yield from _compare(sample, backend, rows, only)


def _compare(sample: Problem, backend: Backend, rows: int, only: str | None) -> Iterator[Trial]:
    reference, formulation = (
        sample._formulate(b, Clock(), False) for b in (NumPyBackend(), backend)
    )
    start = SampleGreedy()._build(Context([reference], Clock(), 0), np.ones(rows, np.int64)).x
    cost = reference.state(start).cost
    assert formulation.kernel is not None
    name = formulation.kernel.name
    chosen = [each for each in algorithms(formulation) if only in (None, f"{each}<{name}>")]
    with contextlib.suppress(BackendError):  # the trials will report it
        load_kernels(formulation, chosen, Clock())  # all at once, and outside the timings
    for algorithm in chosen:
        *wanted, numpy_seconds = _run(reference, algorithm, start, cost)
        try:
            *found, seconds = _run(formulation, algorithm, start, cost)
            fault = None if all(map(np.array_equal, found, wanted)) else "differs from numpy"
        except Exception as error:  # the report must go on, whatever a device does
            fault = f"{type(error).__name__}: {error}"
            seconds = 0.0
        yield Trial(algorithm, name, fault, seconds, numpy_seconds)
