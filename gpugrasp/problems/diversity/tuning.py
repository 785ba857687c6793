"""The default strategies and numbers for the diversity problems."""

from dataclasses import replace

from gpugrasp.core.tuning import AnnealingTuning, EffortSchedule, TabuTuning, Tuning

ITEMS_PER_EFFORT = 16  # Longer searches pay until the effort is the round times n over this.
TABU_STEPS_PER_MEMBER = 2
MOST_JITTER = 8
LONG_TENURE = 12
LONG_STEPS = 8  # With a long tenure, a search takes this many times as many steps.
WEIGHTED_STEPS_PER_MEMBER = 40
MOST_WEIGHTED_TENURE = 6


def max_sum(n: int, k: int) -> tuple[Tuning, ...]:
    """Short tenures suit distances with structure, and long ones suit random distances."""
    short = _by_tabu(n, k)
    tenure = min(min(k, n - k) // 4, LONG_TENURE)
    return short, replace(
        short,
        name="long tabu",
        tabu=TabuTuning(steps=LONG_STEPS * short.tabu.steps, tenure=tenure, jitter=1 + tenure),
        population=2,
        nanoseconds=LONG_STEPS * short.nanoseconds,
    )


def _by_tabu(n: int, k: int) -> Tuning:
    longest_tenure = min(k, n - k)  # A longer one would forbid every swap.
    steps = TABU_STEPS_PER_MEMBER * k + 10
    return Tuning(
        name="tabu",
        nanoseconds=steps * (200 + n),
        fixed_nanoseconds=4 * k * n,
        plan={
            "construction": "reactive",
            "local_search": "tabu",
            "relinking": "mixed",
            "pool_size": 6,
            "pool_distance": 0.1 * k / n,
        },
        effort=EffortSchedule(per_round=n / ITEMS_PER_EFFORT),
        tabu=TabuTuning(
            steps=steps,
            tenure=min(longest_tenure // 8, 3),
            jitter=min(longest_tenure // 3 + 1, MOST_JITTER),
        ),
        annealing=AnnealingTuning(sweeps=2.0, hot=0.15, warm=0.08, cold=0.02),
    )


def max_min(n: int, k: int) -> Tuning:
    """Most swaps leave the least distance as it is, so a weighted search does the steering."""
    shared = _by_tabu(n, k)
    return replace(
        shared,
        name="weighting",
        plan={**shared.plan, "local_search": "weighting"},
        annealing=AnnealingTuning(sweeps=1.0, hot=0.01, warm=0.005, cold=0.0005),
        weighted_steps=WEIGHTED_STEPS_PER_MEMBER * k,
    )
