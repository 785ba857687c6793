"""A user's own QAP with deltas, beside the built-in one."""

import numpy as np

import gpugrasp
from bench.harness import figure, table
from bench.instances import DATA
from bench.kernels import search_seconds
from bench.own import SECONDS, traffic

TRIALS = 20_000_000


@gpugrasp.compiled
def summed(place, i, j, flow, distance):
    total = 0
    for k in range(len(place)):
        if k != i and k != j:
            farther = distance[place[j], place[k]] - distance[place[i], place[k]]
            total += (flow[i, k] - flow[j, k]) * farther
    return 2 * total


@gpugrasp.compiled
def prepare(place, flow, distance, cost):
    for item in range(len(place)):
        for at in range(len(place)):
            cost[item, at] = sum(flow[item, k] * distance[at, place[k]] for k in range(len(place)))


@gpugrasp.compiled
def update(place, i, j, flow, distance, cost):
    for item in range(len(place)):
        more = flow[item, i] - flow[item, j]
        if more:
            for at in range(len(place)):
                cost[item, at] += more * (distance[place[j], at] - distance[place[i], at])


@gpugrasp.compiled
def looked_up(place, i, j, flow, distance, cost):
    p, q = place[i], place[j]
    return 2 * (cost[i, q] + cost[j, p] - cost[i, p] - cost[j, q] + 2 * flow[i, j] * distance[p, q])


def deltas(settings):
    """Trials per second of nug30 as a user's own problem, against the built-in annealing."""
    given = gpugrasp.read(DATA / "qap" / "nug30.dat")
    data = {"flow": given._flow, "distance": given._distance}
    state = {"cost": np.zeros((given.n, given.n), int)}
    forms = {
        "A sum over all items": {"deltas": summed},
        "A kept table": {"deltas": looked_up, "state": state, "prepare": prepare, "update": update},
    }
    rows = []
    for name, functions in forms.items():
        own = gpugrasp.CustomProblem(gpugrasp.Permutation(given.n), traffic, data=data, **functions)
        search = gpugrasp.AdaptiveAnnealing(trials=TRIALS)
        alone = {"rounds": 1, "batch_size": 1, "threads": 1, "seed": 1, "local_search": search}
        ours = TRIALS / min(settings.solve(own, **alone).seconds for _ in range(3))
        seconds, formulation = search_seconds(given, gpugrasp.Annealing(sweeps=20_000), 1)
        built_in = 20_000 * formulation.moves.count / seconds
        best = settings.solve(own, time_limit=SECONDS, target=6124, seed=1)
        rates = map(figure, (ours / 1e6, built_in / 1e6, ours / built_in))
        rows.append([name, *rates, f"{best.objective} in {figure(best.seconds)} s"])
    return table(["Delta", "10^6 trials/s", "Built in", "Ratio", "Under defaults"], rows)
