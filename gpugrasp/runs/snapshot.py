"""The state of a run between two rounds, in the problem's own terms."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from gpugrasp.backends.arrays import Ints
from gpugrasp.problems.protocol import Problem
from gpugrasp.result import Improvement
from gpugrasp.runs.cohort import Cohort
from gpugrasp.search.annealing import SCALE
from gpugrasp.search.score import score


@dataclass(frozen=True)
class Snapshot:
    """Solutions are decoded and costs left out, so nothing here depends on how a release
    formulates the problem."""

    state: dict[str, Any]  # in the types of JSON
    best: list[Ints]  # the incumbent, if there is one yet
    pool: list[Ints]


def solutions_of(snapshot: Snapshot) -> list[Ints]:
    return [*snapshot.best, *snapshot.pool]


def take(cohort: Cohort) -> Snapshot:
    """Of a cohort of one."""
    model, grasp, incumbents = cohort.models[0], cohort.grasp, cohort.grasp.incumbents
    state = {
        "round": cohort.context.round,
        "seconds": cohort.context.clock.elapsed(),
        "seconds_per_effort": cohort.seconds_per_effort,
        "improved_in_round": int(incumbents.round[0]),
        "stale_rounds": int(grasp.stale[0]),
        "history": [dict(vars(step)) for step in incumbents.history[0]],
        "reactive_excess": grasp.reactive.excess[0].tolist(),
        "reactive_count": grasp.reactive.count[0].tolist(),
        "probabilities": [[number, shares[0].tolist()] for number, shares in cohort.probabilities],
        "delta_scale": model.memo.get(SCALE),
        "model_choices": model.choices(),
    }
    best = [model.decode(incumbents.x[0, : model.size])] if incumbents.found(0) else []
    return Snapshot(state, best, [model.decode(x) for x in grasp.pool.solutions(0)])


def restore(cohort: Cohort, snapshot: Snapshot) -> None:
    state, solutions = snapshot.state, solutions_of(snapshot)
    model = cohort.models[0].with_choices(state.get("model_choices")).holding(solutions)
    cohort.replace_models({0: model})
    grasp, incumbents = cohort.grasp, cohort.grasp.incumbents
    cohort.context.round = int(state["round"])
    cohort.seconds_per_effort = float(state["seconds_per_effort"])
    cohort.probabilities = [(number, np.array([p])) for number, p in state["probabilities"]]
    grasp.reactive.excess[0] = state["reactive_excess"]
    grasp.reactive.count[0] = state["reactive_count"]
    grasp.stale[0], incumbents.round[0] = state["stale_rounds"], state["improved_in_round"]
    incumbents.history[0] = [Improvement(**step) for step in state["history"]]
    incumbents.note_target(0)
    if state["delta_scale"] is not None:
        model.memo[SCALE] = tuple(state["delta_scale"])
    if snapshot.best:
        x = np.stack([model.encode(solution) for solution in solutions])
        cost = model.backend.get(score(cohort.context, model.backend.put(x)).cost)
        incumbents.x[0], incumbents.cost[0] = x[0], cost.min()
        order = 1 + np.argsort(cost[1:], kind="stable")
        grasp.pool.x[0, : len(order)], grasp.pool.cost[0, : len(order)] = x[order], cost[order]


def fingerprint(problem: Problem) -> str:
    """Depends on the numbers alone, and not on their types or on a matrix being sparse."""
    digest = hashlib.sha256(f"{problem.kind} {problem.sense}".encode())
    for item in problem._data():
        if isinstance(item, str):
            digest.update(item.encode())
            continue
        if hasattr(item, "tocoo"):
            entries = scipy.sparse.coo_array(item)
            entries.sum_duplicates()
            places = entries.row.astype(np.int64) * item.shape[1] + entries.col
            places, values = places[entries.data != 0], entries.data[entries.data != 0]
        else:
            places = np.flatnonzero(item)
            values = np.ravel(item)[places]
        digest.update(repr(np.shape(item)).encode() + places.astype("<i8").tobytes())
        digest.update(values.astype("<f8" if values.dtype.kind == "f" else "<i8").tobytes())
    return digest.hexdigest()
