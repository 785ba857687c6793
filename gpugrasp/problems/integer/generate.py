"""Random multidimensional knapsacks, after Chu and Beasley (1998), and the sample instances."""

from collections.abc import Iterator

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.data.random_instances import Generator, Parts, Random, check_size, sample_table
from gpugrasp.problems.integer.problem import IntegerProgram


def _negated_terms(coefficients: Host) -> str:
    return " ".join(f"{-a} x{j}" for j, a in enumerate(coefficients.tolist(), 1))


def _knapsacks(random: Random, n: int, m: int | None, density: float | None, size: int) -> Parts:
    m = 5 if m is None else m
    check_size(n * (m + 1))
    weights = random.integers(1, 1000, (m, n))
    profits = weights.sum(axis=0) // max(m, 1) + random.integers(1, 500, n)
    # An OPB file minimises under constraints of the form >=, so every sign is reversed.
    constraints = (f"{_negated_terms(row)} >= {-(row.sum() // 4)} ;" for row in weights)
    return [f"* #variable= {n} #constraint= {m}", f"min: {_negated_terms(profits)} ;", *constraints]


GENERATORS = {"integer-program": Generator(_knapsacks, "opb")}


def samples() -> Iterator[IntegerProgram]:
    table = sample_table(0)
    groups = np.kron(np.eye(3), np.ones(4)) @ np.eye(12, 19)
    constraints = [(groups, 1, 1), (table(40, 3, 19, low=-9) / 7, 5, 30)]
    bounds = ([0] * 12 + [-2] * 7, [1] * 12 + [5] * 7)
    costs = table(50, 19, low=-20)
    yield IntegerProgram(costs, constraints=constraints, bounds=bounds, name="integer program")
    q = table(9, 19, 19, low=-9)
    yield IntegerProgram(
        costs, Q=q, constraints=constraints, bounds=bounds, name="quadratic program"
    )
