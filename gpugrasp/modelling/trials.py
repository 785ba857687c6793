"""Tries random moves at one temperature, by the Metropolis rule of simulated annealing.

Annealing is after Kirkpatrick, Gelatt and Vecchi (1983). The kernel twin is
kernels/strategies/search/trials.h, and proposals.py explains the moves.

Each step evaluates several trials in advance for each trajectory, and takes the first that is
accepted. A trial's random numbers depend only on its index, so the chain is the same as with one
trial at a time, and the number that is evaluated in advance is free to suit the clock.
"""

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import draw
from gpugrasp.core.sampling import THRESHOLDS, Level, Outcome
from gpugrasp.modelling.evaluator import PART_SECONDS, Evaluator
from gpugrasp.modelling.proposals import NEIGHBOURHOODS, NONE, Proposals

_ENTRIES = 1 << 15  # Candidates with more entries than this, all told, would leave the cache.
_STEP_SECONDS = 2e-5  # An objective that takes less than this is cheap beside a step's overhead.


def _candidates(
    evaluator: Evaluator, current: Outcome, rows: Ints, moves: Proposals
) -> tuple[Ints, Host, Host]:
    """Returns the moved solutions, their objectives and their violations.

    A move that is not allowed gets an infinite objective.
    """
    program, roles, sign = evaluator.program, evaluator.roles, evaluator.scores.sign
    moved = evaluator.shape.applied(current.x, rows, moves)
    if program is None or not ("deltas" in roles or "allowed" in roles):
        return moved, *evaluator.evaluate(moved)
    objective = np.full(len(rows), np.inf)
    violation = np.zeros(len(rows))
    for row in np.unique(rows):
        x = current.x[row]
        state = program.prepared(x)
        restricted = "allowed" in roles and current.violation[row] == 0
        for at in np.flatnonzero(rows == row):
            move = program.move(x, *(int(part[at]) for part in moves))
            if restricted and not program.python("allowed", x, move, state):
                continue
            if "deltas" in roles:
                delta = sign * float(program.python("deltas", x, move, state))
                objective[at] = current.objective[row] + delta
            else:
                objective[at] = sign * float(program.python("objective", moved[at]))
            violation[at] = evaluator.total_violation(moved[at : at + 1])[0]
    return moved, objective, violation


def run(evaluator: Evaluator, x: Ints, keys: Ints, level: Level, clock: Clock) -> Outcome:
    shape, count = evaluator.shape, len(x)
    objective, violation = evaluator.evaluate(x)
    current = Outcome(
        x=x.copy(),
        objective=objective,
        violation=violation,
        best=x.copy(),
        best_objective=objective.copy(),
        best_violation=violation.copy(),
        uphill=np.zeros(count),
        accepted_change=np.zeros((count, NEIGHBOURHOODS)),
    )
    most = min(_ENTRIES / shape.n, PART_SECONDS / evaluator.solution_seconds) / count
    # If the objective is cheap, up to eight times as many trials are evaluated in advance.
    speculation = max(1.0, min(8.0, _STEP_SECONDS / evaluator.solution_seconds))
    done = np.zeros(count, np.int64)
    interval = 4.0  # This is a moving average of the trials from one accepted move to the next.
    while (done < level.trials).any() and not clock.expired():
        ahead = max(1, int(min(most, speculation * interval, level.trials)))
        trial = done[:, None] + np.arange(ahead)
        chance, first, second = draw(keys[:, None], trial, np.arange(3)[:, None, None])
        kind = np.searchsorted(level.shares, chance, side="right")
        proposals = shape.propose(current.x, kind, first, second, level.friends)
        rows, columns = np.nonzero((proposals.change != NONE) & (trial < level.trials))
        advance = np.full(count, ahead)
        if len(rows):
            moves = Proposals(*(part[rows, columns] for part in proposals))
            moved, objective, violation = _candidates(evaluator, current, rows, moves)
            change = objective - current.objective[rows]
            change += level.weights[rows] * (violation - current.violation[rows])
            accepted = np.flatnonzero(
                change <= level.thresholds[chance[rows, columns] % THRESHOLDS]
            )
            # Each trajectory takes its first accepted trial, and repeats the later ones.
            at = accepted[np.diff(rows[accepted], prepend=-1) > 0]
            row = rows[at]
            advance[row] = columns[at] + 1
            current.x[row] = moved[at]
            current.objective[row] = objective[at]
            current.violation[row] = violation[at]
            current.uphill[row] += change[at] > 0
            current.accepted_change[row, kind[row, columns[at]]] += np.abs(change[at])
            current.note_best(current.x, current.objective, current.violation)
        done += advance
        # If no trajectory stopped early, the interval is probably longer than what was tried.
        interval += 0.1 * (float(advance.max()) * (1 + (advance == ahead).all()) - interval)
    return current
