"""The defaults of quadratic assignment. `Tuning` says where the evidence for each number is."""

import numpy as np

from gpugrasp.backends.arrays import Ints
from gpugrasp.protocols.tuning import AnnealingTuning, Growth, TabuTuning, Tuning, reactive_sampling

TINY = 20  # items, up to which short tabu searches find the optimum whatever the structure
ANNEALED_FROM = 60  # items; a tabu step costs n^2, and an annealing trial n
SMOOTH_BELOW = 0.2  # lies between the spreads of geometric and of random matrices
BATCH_RELINKS = 30
SWEEPS = 4.0
HOT = 0.06
WARM = 0.025
COLD = 0.004
RANDOM_ITEMS_PER_JITTER = 7  # without structure, short tenures do best


def tuning(flow: Ints, distance: Ints) -> Tuning:
    n = len(flow)
    smooth = n > TINY and min(spread(flow), spread(distance)) < SMOOTH_BELOW
    anneals = smooth and n > ANNEALED_FROM
    # Relinking pays where good solutions resemble each other, so there the batch is larger.
    population = 16 if smooth and not anneals else 8
    if smooth or n <= TINY:
        tabu = TabuTuning(steps=n, tenure=1 + n // 8, jitter=1 + n // 2)
    else:
        tabu = TabuTuning(steps=2 * n, tenure=1, jitter=2 + n // RANDOM_ITEMS_PER_JITTER)
    return Tuning(
        plan={
            "construction": reactive_sampling(1, 4, 16),
            "local_search": "annealing" if anneals else "tabu",
            "relinking": "mixed",
            "batch_relinks": BATCH_RELINKS if n > TINY else 2,
            "pool_size": population // 2,
            "pool_distance": 0.05,
            "post_optimization": "end",
        },
        growth=Growth(power=2, per_round=8) if anneals else Growth(power=1, factor=2),
        tabu=tabu,
        annealing=AnnealingTuning(sweeps=SWEEPS, hot=HOT, warm=WARM, cold=COLD),
        population=population,
        relink_patience=8,
    )


def spread(matrix: Ints) -> float:
    """The share of eigenvalues that matter: about 1/2 for a random matrix, and near 0 for the
    distances of a plane. Only with the latter do good solutions resemble each other."""
    part = matrix[:128, :128].astype(np.float64)
    part += part.T
    np.fill_diagonal(part, (part.sum() - part.trace()) / (part.size - len(part)))
    part -= part.mean(axis=0)
    part -= part.mean(axis=1, keepdims=True)
    square = part @ part
    return float(square.trace() ** 2 / (np.square(square).sum() or 1) / len(part))
