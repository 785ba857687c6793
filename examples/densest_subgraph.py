"""Level two: the densest subgraph of k vertices, with its own greedy values and deltas.

The objective costs k^2 for each solution, and a delta only k.
"""

import numpy as np

import gpugrasp
from gpugrasp.testing import check_problem


def inside(x, weights):
    """x: [batch, k], the chosen vertices."""
    return weights[x[:, :, None], x[:, None, :]].sum(2).sum(1) // 2


def pull(x, vertex, weights):
    """The weight between each candidate [batch, m] and those chosen so far; -1 is no vertex."""
    return (weights[vertex[:, :, None], x[:, None, :]] * (x >= 0)[:, None, :]).sum(2)


def exchange(x, leaving, joining, weights):
    return pull(x, joining, weights) - pull(x, leaving, weights) - weights[leaving, joining]


def densest_subgraph(weights, k, deltas=exchange):
    """weights: symmetric, with a zero diagonal."""
    kind, data = gpugrasp.Subset(len(weights), k), {"weights": weights}
    return gpugrasp.CustomProblem(
        kind, inside, greedy=pull, deltas=deltas, data=data, maximize=True
    )


if __name__ == "__main__":
    upper = np.triu(np.random.default_rng(0).integers(0, 10, (60, 60)), 1)
    problem = densest_subgraph(upper + upper.T, 8)
    check_problem(problem)
    result = gpugrasp.solve(problem, rounds=4, seed=1)
    print("weight", result.objective, "among the vertices", result.solution)
