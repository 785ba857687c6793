"""The default strategies and numbers for generalised assignment."""

from gpugrasp.core.tuning import EffortSchedule, TabuTuning, Tuning, reactive_sampling

PROMISING_AGENTS = 4.0  # A job has this many promising agents on average.
WEIGHTED_STEPS_PER_PAIR = 20  # The weighted search takes this many steps for each promising pair.
JOBS_PER_EFFORT = 8  # Longer searches pay until the effort is the round times n over this.
# Weights grow by a fraction in each period, so even a tiny instance needs many periods before a
# tight capacity is respected. Without this floor, 3 of 200 tight random instances stayed
# infeasible.
LEAST_JOBS = 64
RELINKED_JOBS = 500  # Larger instances skip relinking, whose every step reads all pairs of jobs.

# In each period, an agent's weight rises by this fraction if it is overloaded, and otherwise falls.
WEIGHT_RISE = 0.02
LINEAR_WEIGHT_FALL = 0.003
QUADRATIC_WEIGHT_FALL = 0.0015

# The weighted search cools from the first temperature to the second, in units of a typical delta.
LINEAR_TEMPERATURES = (0.25, 0.12)
QUADRATIC_TEMPERATURES = (0.4, 0.07)
# A stalled search that has found nothing feasible uses these, in units of the largest penalty for
# one job's excess. Successive rounds cycle through PACKING_LEVELS levels, each half the last.
PACKING_TEMPERATURES = (0.5, 0.03)
PACKING_LEVELS = 4


def tuning(jobs: int, promising_pairs: int, quadratic: bool) -> Tuning:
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
        weighted_steps=200 + WEIGHTED_STEPS_PER_PAIR * promising_pairs,
        population=4 if quadratic else 2,
    )
