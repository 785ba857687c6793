"""Many small tours, and three-index assignments that are too large to have a known optimum."""

import math
from time import perf_counter

import numpy as np

import gpugrasp
from bench import peers, route_peers
from bench.harness import Rivals, best_by, figure, note, table


def tours(settings):
    """1,000 tours of 50 cities through `solve_many`, beside loops over fast-tsp and OR-Tools."""
    import fast_tsp

    points = np.random.default_rng(0).integers(0, 10_000, (1000, 50, 1, 2))
    matrices = np.rint(np.linalg.norm(points - points.swapaxes(1, 2), axis=3)).astype(int)

    def ours(**options):
        problems = map(gpugrasp.TSP, matrices)
        results = gpugrasp.solve_many(problems, seed=1, backend=settings.backend, **options)
        return [result.solution for result in results]

    def loop(seconds):
        return [fast_tsp.find_tour(matrix, seconds, max_threads=2) for matrix in matrices]

    solvers = {
        "gpugrasp, `rounds=1`": lambda: ours(rounds=1),
        "gpugrasp, `rounds=2`": lambda: ours(rounds=2),
        **{
            f"fast-tsp, {1000 * s:g} ms each": lambda s=s: loop(s) for s in (2e-4, 5e-4, 1e-3, 3e-3)
        },
        "OR-Tools, to its first local optimum": lambda: list(map(route_peers.routed, matrices)),
    }
    ours(rounds=1)
    seconds, lengths = {}, {}
    for name, solver in solvers.items():
        began = perf_counter()
        found = solver()
        seconds[name] = perf_counter() - began
        lengths[name] = [
            d[tour, np.roll(tour, 1)].sum() for d, tour in zip(matrices, found, strict=True)
        ]
    least = np.min(list(lengths.values()), axis=0).sum()
    rows = [[n, figure(seconds[n]), figure(100 * (sum(lengths[n]) / least - 1))] for n in solvers]
    return table(["Solver", "Seconds", "Above the shortest tours found, %"], rows)


def triples(settings):
    """Generated three-index assignments, beside HiGHS."""
    rows = []
    for n in (40, 70, 100):
        problem = gpugrasp.generate("three-index", n)
        ours = [settings.solve(problem, time_limit=s, seed=1).objective for s in (1, 5)]
        with Rivals(grace=15) as rivals:
            theirs = [best_by(rivals.trace(peers.highs, problem, s, 1), math.inf) for s in (5, 20)]
        rows.append([n, *ours, *(figure(value, 9) for value in theirs)])
        note(*rows[-1])
    return table(["n", "gpugrasp, 1 s", "gpugrasp, 5 s", "HiGHS, 5 s", "HiGHS, 20 s"], rows)
