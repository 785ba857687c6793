"""The defaults of a problem that is given as functions."""

from dataclasses import replace

from gpugrasp.core.tuning import (
    AnnealingTuning,
    EffortSchedule,
    TabuTuning,
    Tuning,
    reactive_sampling,
)

TRIALS_PER_ENTRY = 16  # in the first round
GROWTH = 6  # one long anneal beats several short ones, so the last round gets most of the time
# Longer anneals pay until they have tried every move so many times, for each round so far.
COMPILED_SWEEPS = 400
ARRAY_SWEEPS = 6
SCANNED_MOVES = 256  # array functions score so few in about the time that any step takes
HOT_MOVES_PER_ENTRY = 2.0  # uphill moves that a sweep takes, where an anneal starts
HOTTEST = 0.2  # the share of all trials, which that may not pass


def sampling(base: Tuning, entries: int, moves: int, compiled: bool, greedy: bool) -> Tuning:
    """For an objective that is scored whole for each move, or that is compiled."""
    sweeps = COMPILED_SWEEPS if compiled else ARRAY_SWEEPS
    longest = sweeps * max(moves, entries * min(entries, 32 if compiled else 4)) / base.trials
    plan = {
        "construction": base.plan["construction"] if greedy else "uniform",
        "local_search": "adaptive",
        "relinking": "halfway",
        "pool_size": 4,
        "post_optimization": "none",
    }
    effort = EffortSchedule(base=GROWTH, per_round=max(longest, 2))
    return replace(base, plan=plan, effort=effort, population=2)


def tuning(size: int, additions: int, constrained: bool, weighting: bool) -> Tuning:
    """Every step scores all moves with the user's functions, so searches stay short."""
    return Tuning(
        plan={
            "construction": reactive_sampling(2, 4, 16),
            "local_search": "weighting" if weighting else "tabu",
            "relinking": "mixed",
            "pool_size": 6,
        },
        effort=EffortSchedule(power=1),
        tabu=TabuTuning(
            steps=2 + additions / 4, tenure=min(size // 8, 1 + size // 50), jitter=min(6, size // 4)
        ),
        annealing=AnnealingTuning(sweeps=4.0),
        trials=TRIALS_PER_ENTRY * size + 100,
        weighted_steps=10 + additions // 2 if constrained else 0,
    )
