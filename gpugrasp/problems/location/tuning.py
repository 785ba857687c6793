"""The defaults of p-median and facility location. `Tuning` says where the evidence is."""

import math

import numpy as np

from gpugrasp.backends.arrays import Host
from gpugrasp.protocols.tuning import AnnealingTuning, Growth, TabuTuning, Tuning, reactive_sampling

TIED_BELOW = 1 / 3  # the share of a customer's costs that are distinct
MOST_TIED_EFFORT = 4  # long anneals all end on the widest plateau, which is seldom best
EFFORT_PER_ROUND = 8  # relinking many short anneals beats a few long ones
BATCH_RELINKS = 8
GUIDES = 3
HOT = 0.1
WARM = 0.06
COLD = 0.005
LARGE_SWEEP = 8_000_000  # elements, from which a CPU affords two trajectories only
ASSUMED_OPEN = 8  # sites, where their number is free


def tuning(costs: Host, p: int, sweep_work: int) -> Tuning:
    """costs is [sites, customers], and p is 0 if any number of sites may open."""
    chosen = p or ASSUMED_OPEN
    if p and distinct_share(costs) < TIED_BELOW:
        growth = Growth(power=1, factor=2, most=MOST_TIED_EFFORT)
    else:
        growth = Growth(factor=2, per_round=min(EFFORT_PER_ROUND, p / 2 if p else math.inf))
    return Tuning(
        plan={
            "construction": reactive_sampling(2, 4, 8),
            "local_search": "annealing",
            "relinking": "mixed",
            "batch_relinks": BATCH_RELINKS,
            "guides": GUIDES,
            "pool_size": 8,
            "pool_distance": 0,
        },
        growth=growth,
        tabu=TabuTuning(
            steps=4 + chosen / 4, tenure=1 + chosen // 20, jitter=min(2 + chosen // 4, 10)
        ),
        annealing=AnnealingTuning(sweeps=1.0, hot=HOT, warm=WARM, cold=COLD),
        population=8 if sweep_work < LARGE_SWEEP else 2,
    )


def distinct_share(costs: Host) -> float:
    """Of the costs of a customer, on average over a few of them."""
    sample = np.sort(costs[:, :: max(1, costs.shape[1] // 8)], axis=0)
    return float((np.count_nonzero(np.diff(sample, axis=0)) + sample.shape[1]) / sample.size)
