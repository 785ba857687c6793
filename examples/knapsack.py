"""Level one: a multidimensional knapsack, from an objective and constraints alone."""

import numpy as np

import gpugrasp


def knapsack(values, weights, capacities):
    """weights: [resources, items]. The functions use only what every array library has."""
    return gpugrasp.CustomProblem(
        gpugrasp.Bits(len(values)),
        lambda x, values, **_: (x * values).sum(1),
        constraints=lambda x, weights, limits, **_: (x[:, None, :] * weights).sum(2) - limits,
        data={"values": values, "weights": weights, "limits": capacities},
        maximize=True,
    )


if __name__ == "__main__":
    random = np.random.default_rng(0)
    weights = random.integers(1, 100, (3, 30))
    problem = knapsack(random.integers(1, 100, 30), weights, weights.sum(axis=1) // 3)
    result = gpugrasp.solve(problem, rounds=4, seed=1)
    print("value", result.objective, "from the items", np.flatnonzero(result.solution))
