"""The defaults of set cover."""

from dataclasses import replace

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.core.formulation import Workload
from gpugrasp.core.tuning import EffortSchedule, RoutineCall, TabuTuning, Tuning, reactive_sampling

COLUMNS_PER_EFFORT = 16  # longer searches pay until the effort is the round times n over this
WEIGHTED_STEPS_PER_COLUMN = 10  # of a cover
PRICE_WEIGHT = 30  # the first weight of a row of average price
WINDOW = 0.2  # of an average row's price: the largest reduced cost of a column in a dive
DIVES = 8
MOST_DIVES = 1000
MOST_FREED = 60  # columns, in one dive
LONG_GROWTH = 8  # where nothing is relinked, the longest search gets most of the time
FIXING = RoutineCall(
    "local_search", "fixing", "Fixing", {"whole_first": 1}, {"whole_first": 0}, checked_steps=5
)


def approaches(columns: int, cover_size: int, work: Workload, unicost: bool) -> tuple[Tuning, ...]:
    """Wide plateaus want one long search, and varied costs want short ones that are relinked."""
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
        routines=(FIXING,),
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
    # Equal costs give no prices worth having, and plateaus that no path shortens.
    return (long,) if unicost else (long, relinked, fixing)


def first_weights(prices: Host) -> Ints:
    """Rows that the relaxation finds costly to cover start out heavier."""
    weights: Host = np.rint(PRICE_WEIGHT * prices / (prices.mean() or 1))
    return 1 + weights.astype(np.int64)
