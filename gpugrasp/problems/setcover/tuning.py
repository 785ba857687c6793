"""The defaults of set cover."""

from dataclasses import replace

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.core.formulation import Workload
from gpugrasp.core.tuning import EffortSchedule, RoutineCall, TabuTuning, Tuning, reactive_sampling

COLUMNS_PER_EFFORT = 16  # Longer searches pay until the effort is the round times n over this.
WEIGHTED_STEPS_PER_COLUMN = 10  # This counts the columns of a typical cover.
PRICE_WEIGHT = 30  # This is the first weight of a row of average price.
DIVES = 8  # A search makes this many for each unit of effort.
MOST_DIVES = 1000  # It makes at most this many for each round so far.
LONG_GROWTH = 8  # Where nothing is relinked, the longest search gets most of the time.
DIVING = RoutineCall(
    "local_search",
    "fixing",
    "LagrangianDiving",
    {
        "min_freed": 6,
        "freed_range": 60,
        "frees_all_first": True,
        "first_iterations": 40,
        "later_iterations": 12,
        "max_reduced_cost": 0.2,
    },
    refining={"frees_all_first": False},
    checked_steps=5,
)


def approaches(columns: int, cover_size: int, work: Workload, unicost: bool) -> tuple[Tuning, ...]:
    """One long search suits wide plateaus, and short ones with relinking suit varied costs."""
    steps = 200 + WEIGHTED_STEPS_PER_COLUMN * cover_size
    long = Tuning(
        name="long weighting",
        plan={
            "construction": reactive_sampling(4, 16, 64),
            "local_search": "weighting",
            "relinking": "none",
            "pool_size": 4,
            "pool_distance": 0,
        },
        effort=EffortSchedule(base=LONG_GROWTH, per_round=columns / COLUMNS_PER_EFFORT),
        tabu=TabuTuning.for_flips(columns),
        weighted_steps=steps,
        routines=(DIVING,),
        serial_steps=DIVES,
        population=2,
        nanoseconds=steps * (300 + work.move),
        fixed_nanoseconds=work.load,
    )
    relinked = replace(
        long,
        name="relinked weighting",
        plan={**long.plan, "relinking": "mixed"},
        effort=EffortSchedule(per_round=columns / COLUMNS_PER_EFFORT),
        population=8,
        fixed_nanoseconds=work.load + columns * cover_size / 2,
    )
    fixing = replace(
        long,
        name="fixing",
        plan={**long.plan, "local_search": "fixing"},
        effort=EffortSchedule(base=4, per_round=MOST_DIVES / DIVES),
        nanoseconds=DIVES * 2 * work.load,
        fixed_nanoseconds=20 * work.load,
    )
    # With equal costs the prices are uninformative, and relinking does not help on the plateaus.
    return (long,) if unicost else (long, relinked, fixing)


def first_weights(prices: Host) -> Ints:
    """Rows that the relaxation finds costly to cover start out heavier."""
    weights: Host = np.rint(PRICE_WEIGHT * prices / (prices.mean() or 1))
    return 1 + weights.astype(np.int64)
