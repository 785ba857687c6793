"""The state of a run between two rounds, in the problem's own terms."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.core import queries
from gpugrasp.core.problem import Problem
from gpugrasp.core.revision import RevisableFormulation, holding
from gpugrasp.engine.group import InstanceGroup
from gpugrasp.engine.portfolio import Approach
from gpugrasp.lazy import scipy
from gpugrasp.result import Improvement
from gpugrasp.strategies.scoring import score


@dataclass(frozen=True)
class Snapshot:
    """Solutions are decoded and their costs left out, so a later release can use a snapshot."""

    state: dict[str, Any]  # It holds only the types of JSON.
    best: list[Ints]  # It holds the incumbent, if there is one yet.
    pool: list[Ints]


def take(group: InstanceGroup) -> Snapshot:
    """The group must hold one instance. Checkpoints store the keys, so their spelling is fixed."""
    formulation = group.formulations[0]
    incumbents = group.incumbents
    first, *others = group.portfolio.approaches
    state = {
        "round": group.context.round,
        "seconds": group.context.clock.elapsed(),
        **_approach_state(first),
        "approaches": {each.name: _approach_state(each) for each in others},
        "turns": [list(own) for own in group.portfolio.shares[0].records],
        "least_cost": int(incumbents.cost[0]),  # It shows whether the turns' costs are still valid.
        "improved_in_round": int(incumbents.round[0]),
        "stale_rounds": int(group.stale[0]),
        "history": [dict(vars(step)) for step in incumbents.history[0]],
        "probabilities": [[number, shares[0].tolist()] for number, shares in group.probabilities],
        "delta_scale": group.experiences[0].delta_scale,
        "learnt": group.experiences[0].temperatures,
        "model_choices": formulation.choices()
        if isinstance(formulation, RevisableFormulation)
        else None,
    }
    best = [formulation.decode(incumbents.x[0, : formulation.size])] if incumbents.found(0) else []
    return Snapshot(state, best, [formulation.decode(x) for x in group.pool.solutions(0)])


def restore(group: InstanceGroup, snapshot: Snapshot) -> None:
    state = snapshot.state
    solutions = [*snapshot.best, *snapshot.pool]
    formulation = group.formulations[0]
    if isinstance(formulation, RevisableFormulation):
        formulation = holding(formulation.with_choices(state.get("model_choices")), solutions)
    group.replace_formulations({0: formulation})
    incumbents = group.incumbents
    group.context.round = int(state["round"])
    first, *others = group.portfolio.approaches
    _restore_approach(first, state)
    group.probabilities = [(number, np.array([p])) for number, p in state["probabilities"]]
    group.stale[0], incumbents.round[0] = state["stale_rounds"], state["improved_in_round"]
    incumbents.history[0] = [Improvement(**step) for step in state["history"]]
    incumbents.note_target(0)
    if state["delta_scale"] is not None:
        group.experiences[0].delta_scale = tuple(state["delta_scale"])
    if state.get("learnt"):
        group.experiences[0].temperatures = list(map(float, state["learnt"]))
    if snapshot.best:
        x = np.stack([formulation.encode(solution) for solution in solutions])
        cost = formulation.backend.get(score(group.context, formulation.backend.put(x)).cost)
        incumbents.x[0], incumbents.cost[0] = x[0], cost.min()
        order = 1 + np.argsort(cost[1:], kind="stable")
        group.pool.x[0, : len(order)], group.pool.cost[0, : len(order)] = x[order], cost[order]
    # If the release that wrote this had other approaches or other costs, the approaches start anew.
    stored = state.get("approaches", {})
    same = list(stored) == [each.name for each in others]
    if others and same and state["least_cost"] == incumbents.cost[0]:
        for each in others:
            _restore_approach(each, stored[each.name])
        group.portfolio.shares[0].records = [
            [(float(work), int(cost)) for work, cost in own] for own in state["turns"]
        ]


def _approach_state(approach: Approach) -> dict[str, Any]:
    return {
        "seconds_per_effort": approach.pacer.seconds_per_effort,
        "reactive_excess": approach.reactive.excess[0].tolist(),
        "reactive_count": approach.reactive.count[0].tolist(),
    }


def _restore_approach(approach: Approach, state: dict[str, Any]) -> None:
    approach.pacer.seconds_per_effort = float(state["seconds_per_effort"])
    approach.reactive.excess[0] = state["reactive_excess"]
    approach.reactive.count[0] = state["reactive_count"]


def fingerprint(problem: Problem) -> str:
    """Returns a hash of the data, which depends neither on their types nor on sparse storage."""
    digest = hashlib.sha256(f"{problem.kind} {problem.sense}".encode())
    for item in queries.defining_data(problem):
        if isinstance(item, str):
            digest.update(item.encode())
            continue
        if hasattr(item, "tocoo"):
            entries = scipy.sparse.coo_array(item)
            entries.sum_duplicates()
            places = (entries.row.astype(np.int64) * item.shape[1] + entries.col)[entries.data != 0]
            values = entries.data[entries.data != 0]
        else:
            places = np.flatnonzero(item)
            values = np.ravel(item)[places]
        digest.update(repr(np.shape(item)).encode() + places.astype("<i8").tobytes())
        digest.update(values.astype("<f8" if values.dtype.kind == "f" else "<i8").tobytes())
    return digest.hexdigest()
