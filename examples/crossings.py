"""Crossing minimisation: order the two layers of a drawing so that the fewest edges cross.

One order holds the vertices of both layers, and each layer keeps the order that it has there.
"""

import numpy as np

import gpugrasp


@gpugrasp.compiled
def crossings(order, edges):
    place = np.zeros(len(order), np.int64)
    for at, vertex in enumerate(order):
        place[vertex] = at
    total = 0
    for k, (a, b) in enumerate(edges):
        for c, d in edges[:k]:
            total += (place[a] - place[c]) * (place[b] - place[d]) < 0
    return total


def problem(layer=20, edges=50, seed=0):
    ends = np.random.default_rng(seed).integers(0, layer, (edges, 2))
    ends[:, 1] += layer
    return gpugrasp.CustomProblem(gpugrasp.Ordering(2 * layer), crossings, data={"edges": ends})


if __name__ == "__main__":
    print("crossings", gpugrasp.solve(problem(), time_limit=1).objective)
