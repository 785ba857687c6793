"""The defaults of generalized assignment."""

from gpugrasp.core.tuning import EffortSchedule, TabuTuning, Tuning, reactive_sampling

PROMISING_AGENTS = 4.0  # for each job, on average
WEIGHTED_STEPS_PER_OFFER = 20
JOBS_PER_EFFORT = 8  # longer searches pay until the effort is the round times n over this
# Weights grow by a share in each period, so even a tiny instance needs many periods before a tight
# capacity is respected. Without this floor, 3 of 200 tight random instances stayed infeasible.
LEAST_JOBS = 64
RELINKED_JOBS = 500  # a path reads every pair of jobs at each step
WEIGHT_RISE = 0.02  # of an overloaded agent's weight, in each period
LINEAR_WEIGHT_FALL = 0.003
LINEAR_HOT = 0.25  # in typical deltas
LINEAR_COLD = 0.12
QUADRATIC_WEIGHT_FALL = 0.0015
QUADRATIC_HOT = 0.4
QUADRATIC_COLD = 0.07
PACKING_HEAT = (0.5, 0.03)  # in the penalty of one job's excess, while nothing is feasible
PACKING_LEVELS = 4  # Stalled rounds take turns at that heat, and at so many halvings of it.


def tuning(jobs: int, offers: int, quadratic: bool) -> Tuning:
    return Tuning(
        plan={
            "construction": reactive_sampling(4, 16, 64),
            "local_search": "weighting",
            "relinking": "mixed" if jobs <= RELINKED_JOBS else "none",
            "pool_size": 3,
            "post_optimization": "end",
        },
        effort=EffortSchedule(per_round=max(jobs, LEAST_JOBS) / JOBS_PER_EFFORT),
        tabu=TabuTuning(steps=jobs / 2, tenure=2, jitter=min(jobs // 2, 8)),
        weighted_steps=200 + WEIGHTED_STEPS_PER_OFFER * offers,
        population=4 if quadratic else 2,
    )


def temperatures(quadratic: bool) -> tuple[float, float]:
    """At the start and at the end of the weighted search."""
    return (QUADRATIC_HOT, QUADRATIC_COLD) if quadratic else (LINEAR_HOT, LINEAR_COLD)
