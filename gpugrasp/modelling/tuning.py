"""The default strategies and numbers for a problem that is given as functions."""

from collections.abc import Container
from dataclasses import replace

from gpugrasp.core.tuning import (
    AnnealingTuning,
    EffortSchedule,
    TabuTuning,
    Tuning,
    reactive_sampling,
)

TRIALS_PER_ENTRY = 16  # The first round makes this many trials for each entry of a solution.
GROWTH = 6  # One long anneal beats several short ones, so each round is this many times longer.
# Longer anneals pay until they have tried every move this many times, for each round so far.
COMPILED_SWEEPS = 400
ARRAY_SWEEPS = 6
SCANNED_MOVES = 256  # Array functions evaluate so few moves in about the time of any one step.
HOT_MOVES_PER_ENTRY = 2.0  # At the start of an anneal, a sweep accepts this many uphill moves.
MOST_HOT_RATE = 0.2  # Those moves are at most this fraction of all trials.


def sampling(base: Tuning, entries: int, moves: int, compiled: bool, greedy: bool) -> Tuning:
    """Returns an anneal, for functions that are compiled or must evaluate each move in full."""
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


def scanning(size: int, additions: int, roles: Container[str]) -> Tuning:
    """Returns a tabu search. It is short, as every step calls the functions on all moves."""
    weighting = "constraints" in roles and "allowed" not in roles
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
        weighted_steps=10 + additions // 2 if "constraints" in roles else 0,
    )
