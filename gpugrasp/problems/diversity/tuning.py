"""The defaults of the diversity problems. `Tuning` says where the evidence for each number is."""

from dataclasses import replace

from gpugrasp.protocols.tuning import AnnealingTuning, Growth, TabuTuning, Tuning

ITEMS_PER_EFFORT = 16  # longer searches pay until the effort is the round times n over this
TABU_STEPS_PER_MEMBER = 2
MOST_JITTER = 8
WEIGHTED_STEPS_PER_MEMBER = 40
MOST_WEIGHTED_TENURE = 6


def max_sum(n: int, k: int) -> Tuning:
    room = min(k, n - k)  # a longer tenure than this would forbid every swap
    return Tuning(
        plan={
            "construction": "reactive",
            "local_search": "tabu",
            "relinking": "mixed",
            "pool_size": 6,
            "pool_distance": 0.1 * k / n,
        },
        growth=Growth(per_round=n / ITEMS_PER_EFFORT),
        tabu=TabuTuning(
            steps=TABU_STEPS_PER_MEMBER * k + 10,
            tenure=min(room // 8, 3),
            jitter=min(room // 3 + 1, MOST_JITTER),
        ),
        annealing=AnnealingTuning(sweeps=2.0, hot=0.15, warm=0.08, cold=0.02),
    )


def max_min(n: int, k: int) -> Tuning:
    """Most swaps leave the least distance as it is, so a weighted search does the steering."""
    shared = max_sum(n, k)
    return replace(
        shared,
        plan={**shared.plan, "local_search": "weighting"},
        annealing=AnnealingTuning(sweeps=1.0, hot=0.01, warm=0.005, cold=0.0005),
        weighted_steps=WEIGHTED_STEPS_PER_MEMBER * k,
    )


def weighted_tenure(n: int, k: int) -> int:
    return max(1, min(k // 3, n - k, MOST_WEIGHTED_TENURE))
