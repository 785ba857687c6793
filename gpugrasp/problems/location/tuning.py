"""The default strategies and numbers for p-median and facility location."""

import math
from dataclasses import replace

from gpugrasp.core.tuning import (
    AnnealingTuning,
    EffortSchedule,
    TabuTuning,
    Tuning,
    reactive_sampling,
)

MOST_SHORT_EFFORT = 4  # Where many costs are equal, long anneals all end on the widest plateau.
EFFORT_PER_ROUND = 8  # Relinking many short anneals beats running a few long ones.
LARGE_SWEEP = 8_000_000  # If a sweep reads this many elements, a CPU runs only two trajectories.
ASSUMED_OPEN = 8  # Where any number of sites may open, estimates assume this many.
# Where points get no table, the core has at least this many sites, and this many for each open one.
LEAST_CORE = 8192
CORE_PER_OPEN_SITE = 48


def approaches(p: int, sweep_work: int, load_work: int) -> tuple[Tuning, ...]:
    """Returns growing anneals and short ones. `p` is 0 if any number of sites may open."""
    chosen = p or ASSUMED_OPEN
    growing = Tuning(
        name="annealing",
        plan={
            "construction": reactive_sampling(2, 4, 8),
            "local_search": "annealing",
            "relinking": "mixed",
            "batch_relinks": 8,
            "guides": 3,
            "pool_size": 8,
            "pool_distance": 0,
        },
        effort=EffortSchedule(factor=2, per_round=min(EFFORT_PER_ROUND, p / 2 if p else math.inf)),
        tabu=TabuTuning(
            steps=4 + chosen / 4, tenure=1 + chosen // 20, jitter=min(2 + chosen // 4, 10)
        ),
        annealing=AnnealingTuning(sweeps=1.0, hot=0.1, warm=0.06, cold=0.005),
        population=8 if sweep_work < LARGE_SWEEP else 2,
        nanoseconds=sweep_work,
        fixed_nanoseconds=3 * sweep_work + load_work,
    )
    short = EffortSchedule(power=1, factor=2, most=MOST_SHORT_EFFORT)
    return growing, replace(growing, name="short annealing", effort=short)
