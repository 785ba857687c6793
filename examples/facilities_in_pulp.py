"""Facility location in PuLP, with two constraints that the textbook problem lacks."""

import numpy as np
import pulp

import gpugrasp.pulp

random = np.random.default_rng(0)
customers, sites = random.integers(0, 100, (60, 2)), random.integers(0, 100, (15, 2))
distance = np.rint(np.linalg.norm(customers[:, None] - sites, axis=2))
rent = random.integers(80, 200, len(sites))

model = pulp.LpProblem("facilities")
opened = [model.add_variable(f"open_{j}", cat="Binary") for j in range(len(sites))]
serves = [
    [model.add_variable(f"serve_{i}_{j}", cat="Binary") for j in range(len(sites))]
    for i in range(len(customers))
]
model += pulp.lpDot(rent.tolist(), opened) + pulp.lpSum(map(pulp.lpDot, distance.tolist(), serves))
for choices in serves:
    model += pulp.lpSum(choices) == 1
    for served, is_open in zip(choices, opened, strict=True):
        model += served <= is_open

model += pulp.lpDot(rent.tolist(), opened) <= 450, "budget"
model += opened[4] + opened[9] <= 1, "conflict"

if __name__ == "__main__":
    model.solve(gpugrasp.pulp.Solver(timeLimit=1, seed=1))
    print(pulp.LpSolution[model.sol_status], pulp.value(model.objective))
    print([variable.name for variable in opened if variable.value()])
