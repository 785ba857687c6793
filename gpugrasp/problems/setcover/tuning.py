"""The defaults of set cover. `Tuning` says where the evidence for each number is."""

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.protocols.tuning import Growth, TabuTuning, Tuning, reactive_sampling

COLUMNS_PER_EFFORT = 16  # longer searches pay until the effort is the round times n over this
WEIGHTED_STEPS_PER_COLUMN = 10  # of a cover
PRICE_WEIGHT = 30  # the first weight of a row of average price
UNICOST_GROWTH = 8  # nothing is relinked there, so the longest search gets most of the time
LONGEST_PATH = 10**8  # columns read, beyond which relinking takes more time than it repays


def tuning(columns: int, cover_size: int, unicost: bool) -> Tuning:
    # Equal costs make wide plateaus, which only a long search crosses.
    relinks = not unicost and columns * cover_size <= LONGEST_PATH
    return Tuning(
        plan={
            "construction": reactive_sampling(4, 16, 64),
            "local_search": "weighting",
            "relinking": "mixed" if relinks else "none",
            "pool_size": 4,
            "pool_distance": 0,
        },
        growth=Growth(
            base=UNICOST_GROWTH if unicost else None, per_round=columns / COLUMNS_PER_EFFORT
        ),
        tabu=TabuTuning.for_flips(columns),
        weighted_steps=200 + WEIGHTED_STEPS_PER_COLUMN * cover_size,
        population=2 if unicost else 8,
    )


def first_weights(prices: Host) -> Ints:
    """Rows that the relaxation finds costly to cover start out heavier."""
    weights: Host = np.rint(PRICE_WEIGHT * prices / (prices.mean() or 1))
    return 1 + weights.astype(np.int64)
