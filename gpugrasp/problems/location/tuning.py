"""The defaults of p-median and facility location."""

import math
from dataclasses import replace

from gpugrasp.core.tuning import (
    AnnealingTuning,
    EffortSchedule,
    TabuTuning,
    Tuning,
    reactive_sampling,
)

MOST_SHORT_EFFORT = 4  # where many costs are equal, long anneals all end on the widest plateau
EFFORT_PER_ROUND = 8  # relinking many short anneals beats a few long ones
BATCH_RELINKS = 8
GUIDES = 3
HOT = 0.1
WARM = 0.06
COLD = 0.005
LARGE_SWEEP = 8_000_000  # elements, from which a CPU affords two trajectories only
ASSUMED_OPEN = 8  # sites, where their number is free
LEAST_CORE = 8192  # sites, among points that get no table
CORE_PER_OPEN_SITE = 48


def approaches(p: int, sweep_work: int, load_work: int) -> tuple[Tuning, ...]:
    """p is 0 if any number of sites may open."""
    chosen = p or ASSUMED_OPEN
    growing = Tuning(
        name="annealing",
        plan={
            "construction": reactive_sampling(2, 4, 8),
            "local_search": "annealing",
            "relinking": "mixed",
            "batch_relinks": BATCH_RELINKS,
            "guides": GUIDES,
            "pool_size": 8,
            "pool_distance": 0,
        },
        effort=EffortSchedule(factor=2, per_round=min(EFFORT_PER_ROUND, p / 2 if p else math.inf)),
        tabu=TabuTuning(
            steps=4 + chosen / 4, tenure=1 + chosen // 20, jitter=min(2 + chosen // 4, 10)
        ),
        annealing=AnnealingTuning(sweeps=1.0, hot=HOT, warm=WARM, cold=COLD),
        population=8 if sweep_work < LARGE_SWEEP else 2,
        nanoseconds=sweep_work,
        fixed_nanoseconds=3 * sweep_work + load_work,
    )
    short = EffortSchedule(power=1, factor=2, most=MOST_SHORT_EFFORT)
    return growing, replace(growing, name="short annealing", effort=short)
