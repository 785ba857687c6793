"""Runs every kernel of the catalog on a small instance, beside the array code that defines it.

`gpugrasp doctor` and the tests of the GPU code both use this, so a new model is covered once it
has a sample here, and a new algorithm once it has a step.
"""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from gpugrasp._public import (
    GAP,
    GQAP,
    ILS,
    QAP,
    QUBO,
    VND,
    Annealing,
    Biased,
    Components,
    FacilityLocation,
    Forward,
    MaxCut,
    MaxMinDiversity,
    MaxSAT,
    MaxSumDiversity,
    Mixed,
    Perturbation,
    PMedian,
    Proportional,
    Sampled,
    SampleGreedy,
    SemiGreedy,
    SetCover,
    Tabu,
    Weighting,
)
from gpugrasp.backends.arrays import Backend, Host, NumPyBackend
from gpugrasp.backends.catalog import kernel_names
from gpugrasp.backends.clock import Clock
from gpugrasp.construction.base import Construction
from gpugrasp.context import Batch, Context
from gpugrasp.problems.protocol import Model, Problem
from gpugrasp.search.base import LocalSearch
from gpugrasp.search.score import score_moves
from gpugrasp.search.sweeps import sweep_kernel

Step = Callable[[Context, Batch, Batch], Batch]


def _building(scheme: Construction) -> Step:
    def step(context: Context, batch: Batch, guides: Batch) -> Batch:
        return scheme._build(context, np.full(len(batch), scheme._levels(context.model)[0]))

    return step


def _searching(search: LocalSearch) -> Step:
    return lambda context, batch, guides: search._improve(context, batch)


def _walking(context: Context, batch: Batch, guides: Batch) -> Batch:
    return Forward(alpha=0.3)._relink(context, Mixed()._relink(context, batch, guides), guides)


def _scoring(context: Context, batch: Batch, guides: Batch) -> Batch:
    scored, deltas = score_moves(context, batch.x, lambda model: min(model.moves, 40))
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
    "Score": _scoring,
    "Path": _walking,
    "Components": Components()._relink,
} | dict.fromkeys(_SWEEPS, _searching(Annealing(sweeps=3)))


@functools.cache
def samples() -> tuple[Problem, ...]:
    """Large weights call for the wide models. No size is a multiple of a warp."""
    random = np.random.default_rng(0)

    def table(top: int, *shape: int, low: int = 0) -> Host:
        return random.integers(low, top, shape)

    made: list[Problem] = []
    ring = np.stack([np.arange(262) % 131, (np.arange(262) + np.repeat([1, 9], 131)) % 131], 1)
    for name, top in (
        ("8-bit", 2),
        ("16-bit", 300),
        ("mixed", 15_000),
        ("32-bit", 10**6),
        ("64-bit", 2**40),
    ):
        weights = table(top, len(ring), low=top // 2) * random.choice([-1, 1], len(ring))
        made.append(MaxCut.from_edges(ring, weights, name=f"sparse cut, {name}"))
        if top > 2:
            made.append(QUBO(table(top, 13, 13, low=-top), name=f"dense QUBO, {name}"))
    for name, top in (("32-bit", 50), ("64-bit", 2**36)):
        costs, distances = table(top, 45, 11), np.triu(table(top, 13, 13))
        use = table(9, 3, 7, low=1)
        made += [
            QAP(table(top, 7, 7), table(9, 7, 7), name=f"QAP, {name}"),
            PMedian(costs, 4, must_open=[2], name=f"p-median, {name}"),
            FacilityLocation(costs, table(2 * top, 11), name=f"facility, {name}"),
            MaxSumDiversity(distances, 4, name=f"max-sum, {name}"),
            GAP(table(top, 3, 7), use, [11, 12, 13], name=f"GAP, {name}"),
            GQAP(table(top, 7, 7), table(9, 3, 3), use[0], [14, 15, 16], name=f"GQAP, {name}"),
        ]
    clauses = table(14, 60, 3, low=1) * random.choice([-1, 1], (60, 3))
    cover = (random.random((37, 19)) < 0.15) | (np.arange(37)[:, None] % 19 == np.arange(19))
    fractions = random.random((3, 7)) + 0.5
    return (
        *made,
        GAP(table(50, 3, 7), fractions, [2.5, 2.6, 2.7], name="GAP, real amounts"),
        MaxMinDiversity(np.triu(table(20, 13, 13)), 4, name="max-min"),
        SetCover(cover, table(9, 19, low=1), name="set cover"),
        MaxSAT(clauses[:25], table(9, 25, low=1), hard=clauses[25:], name="MAX-SAT"),
    )


@dataclass(frozen=True)
class Trial:
    algorithm: str
    model: str
    fault: str | None
    seconds: float
    numpy_seconds: float

    @property
    def kernel(self) -> str:
        return f"{self.algorithm}<{self.model}>"


def algorithms(model: Model) -> list[str]:
    """Those that run on this instance. A sparse one is there for what only it can run."""
    offered = [name for name in STEPS if f"{name}<{model.kernel}>" in kernel_names()]
    chosen = [name for name in offered if name not in _SWEEPS or name == sweep_kernel(model)]
    return [
        n
        for n in chosen
        if not model.lanes or n in (*_SWEEPS, "Components", "SampleGreedy", "Tabu")
    ]


def _run(model: Model, algorithm: str, start: Host, cost: Host) -> tuple[Host, Host, float]:
    backend, began = model.backend, perf_counter()
    batch, guides = (
        Batch(backend.put(np.roll(start, k, axis=0)), backend.put(np.roll(cost, k))) for k in (0, 1)
    )
    model.memo.clear()
    found = STEPS[algorithm](Context([model], Clock(), 1), batch, guides)
    return backend.get(found.x), backend.get(found.cost), perf_counter() - began


def compare(
    sample: Problem, backend: Backend, rows: int = 5, only: str | None = None
) -> Iterator[Trial]:
    with backend.in_use():
        yield from _compare(sample, backend, rows, only)


def _compare(sample: Problem, backend: Backend, rows: int, only: str | None) -> Iterator[Trial]:
    reference, model = (sample._formulate(b, Clock(), False) for b in (NumPyBackend(), backend))
    start = SampleGreedy()._build(Context([reference], Clock(), 0), np.ones(rows, np.int64)).x
    cost = reference.state(start).cost
    for algorithm in algorithms(model):
        if only not in (None, f"{algorithm}<{model.kernel}>"):
            continue
        *wanted, numpy_seconds = _run(reference, algorithm, start, cost)
        try:
            *found, seconds = _run(model, algorithm, start, cost)
            fault = None if all(map(np.array_equal, found, wanted)) else "differs from numpy"
        except Exception as error:  # the report must go on, whatever a device does
            fault, seconds = f"{type(error).__name__}: {error}", 0.0
        yield Trial(algorithm, str(model.kernel), fault, seconds, numpy_seconds)
