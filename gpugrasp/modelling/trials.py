"""Tries random moves at one temperature: the array twin of kernels/strategies/search/trials.h.

Each step scores several trials ahead of each trajectory, and takes the first that is accepted.
That is the same chain as one trial at a time, so their number is free to suit the clock.
"""

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.rng import draw
from gpugrasp.core.sampling import THRESHOLDS, Level, Outcome
from gpugrasp.modelling.evaluator import Evaluator
from gpugrasp.modelling.proposals import NEIGHBOURHOODS, NONE, Proposals

_ENTRIES = 1 << 15  # of the candidates that are built at once; more would leave the cache
_PART_SECONDS = 0.03


def scored(evaluator: Evaluator, x: Ints) -> tuple[Host, Host]:
    """The objectives, to be minimised, and the total violations."""
    shown = evaluator.backend.put(x)
    objective = evaluator.scores.sign * evaluator.backend.get(
        evaluator.calls("objective", shown)
    ).astype(np.float64)
    return objective, _violations(evaluator, x)


def _violations(evaluator: Evaluator, x: Ints) -> Host:
    if not evaluator.scores.constrained:
        return np.zeros(len(x))
    amounts = evaluator.backend.get(evaluator.calls("constraints", evaluator.backend.put(x)))
    return np.asarray(np.maximum(amounts, 0).astype(np.float64) @ evaluator.violation_scales)


def _candidates(
    evaluator: Evaluator, x: Ints, rows: Ints, moves: Proposals, now: Outcome
) -> tuple[Ints, Host, Host]:
    """The moved solutions, and their scores. A move that is not allowed scores infinity."""
    moved = evaluator.shape.applied(x, rows, moves)
    definition = evaluator.definition
    if definition.program is None or not (definition.deltas or definition.allowed):
        return moved, *scored(evaluator, moved)
    program = definition.program
    objective, violation = np.full(len(rows), np.inf), np.zeros(len(rows))
    for row in np.unique(rows):
        kept = program.prepared(x[row])
        for at in np.flatnonzero(rows == row):
            move = program.move(x[row], *(int(part[at]) for part in vars(moves).values()))
            feasible = now.violation[row] == 0
            if (
                feasible
                and definition.allowed
                and not program.python("allowed", x[row], move, kept)
            ):
                continue
            if definition.deltas:
                delta = evaluator.scores.sign * float(program.python("deltas", x[row], move, kept))
                objective[at] = now.objective[row] + delta
            else:
                objective[at] = evaluator.scores.sign * float(
                    program.python("objective", moved[at])
                )
            violation[at] = _violations(evaluator, moved[at : at + 1])[0]
    return moved, objective, violation


def run(evaluator: Evaluator, x: Ints, keys: Ints, level: Level, clock: Clock) -> Outcome:
    shape, count = evaluator.shape, len(x)
    objective, violation = scored(evaluator, x)
    now = Outcome(
        x.copy(),
        objective,
        violation,
        x.copy(),
        objective.copy(),
        violation.copy(),
        np.zeros(count),
        np.zeros((count, NEIGHBOURHOODS)),
    )
    most = min(_ENTRIES / shape.n, _PART_SECONDS / evaluator.solution_seconds) / count
    # Where a score is cheap beside a step's own cost, more are wasted gladly.
    waste = max(1.0, min(8.0, 2e-5 / evaluator.solution_seconds))
    done = np.zeros(count, np.int64)
    stride = 4.0  # trials from one accepted move to the next, lately
    while (done < level.trials).any() and not clock.expired():
        ahead = max(1, int(min(most, waste * stride, level.trials)))
        trial = done[:, None] + np.arange(ahead)
        chance, first, second = draw(keys[:, None], trial, np.arange(3)[:, None, None])
        kind = np.searchsorted(level.shares, chance, side="right")
        proposals = shape.propose(now.x, kind, first, second, level.friends)
        rows, columns = np.nonzero((proposals.change != NONE) & (trial < level.trials))
        before = done
        done = done + ahead
        if len(rows):
            moves = Proposals(*(part[rows, columns] for part in vars(proposals).values()))
            moved, objective, violation = _candidates(evaluator, now.x, rows, moves, now)
            change = objective - now.objective[rows]
            change += level.weights[rows] * (violation - now.violation[rows])
            accepted = np.flatnonzero(
                change <= level.thresholds[chance[rows, columns] % THRESHOLDS]
            )
            at = accepted[np.diff(rows[accepted], prepend=-1) > 0]
            row = rows[at]
            done[row] = trial[row, columns[at]] + 1
            now.x[row], now.objective[row], now.violation[row] = (
                moved[at],
                objective[at],
                violation[at],
            )
            now.uphill[row] += change[at] > 0
            now.paid[row, kind[row, columns[at]]] += np.abs(change[at])
            now.note_best(now.x, now.objective, now.violation)
        stride += 0.1 * (
            float((done - before).max()) * (1 + (done - before == ahead).all()) - stride
        )
    return now
