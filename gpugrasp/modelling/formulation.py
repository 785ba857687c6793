"""The formulation of a problem that a user gives as functions.

It has two systems of moves. The general strategies scan the numbered moves of moves.py, through
states.py. The adaptive search draws the random moves of proposals.py, through trials.py.
"""

import numpy as np

from gpugrasp.backends import rng
from gpugrasp.backends.arrays import Array, Host, Ints
from gpugrasp.backends.clock import Clock
from gpugrasp.backends.native.sources import constant
from gpugrasp.core.formulation import FallibleFormulation, Workload
from gpugrasp.core.moves import MoveTable, Neighbourhood
from gpugrasp.core.sampling import Level, Outcome, SampledFormulation
from gpugrasp.core.states import Partial, State, Weighted
from gpugrasp.errors import InputError
from gpugrasp.modelling import states, trials, tuning
from gpugrasp.modelling.evaluator import Evaluator
from gpugrasp.modelling.fused import Fused
from gpugrasp.modelling.proposals import FRIENDS, NONE, Proposals
from gpugrasp.modelling.repair import repair
from gpugrasp.modelling.scores import TOO_LARGE
from gpugrasp.spaces.ordering import OrderingSpace

_PARALLEL_WORK = 100_000  # This much work makes the launcher give each core a trajectory.
_USER_FAULTS = constant("modelling/scores.h", "kUserFaults")
_WHERE = "gpugrasp.testing.check_problem may show where"
_FAULTS = {
    constant("modelling/scores.h", name): words
    for name, words in {
        "kOverflow": f"a function's value is {TOO_LARGE}",
        "kWrongDelta": f"wrong delta: `deltas` and the objective disagree on a move; {_WHERE}",
        "kNotAllowed": f"infeasible move: `allowed` permits one that breaks a constraint; {_WHERE}",
    }.items()
}


class CustomFormulation(SampledFormulation, FallibleFormulation):
    friends = FRIENDS

    def __init__(self, evaluator: Evaluator) -> None:
        space, shape, roles = evaluator.space, evaluator.shape, evaluator.roles
        moves = MoveTable(
            evaluator.backend,
            [Neighbourhood("move", 0, evaluator.moves.count)],
            space.n,
            stride=evaluator.moves.stride,
            self_checking=True,
        )
        super().__init__(evaluator.backend, space, moves)
        self.evaluator = evaluator
        self.additions = shape.n
        if evaluator.scores.constrained:
            self.infeasible_from = evaluator.scores.penalty.infeasible_from

        self.kinds = shape.kinds
        self.is_order = shape.name == "kOrder"
        self.hot_rate = min(
            tuning.MOST_HOT_RATE, tuning.HOT_MOVES_PER_ENTRY * shape.n / moves.count
        )
        self.typical = self._typical_changes(self.backend.get(evaluator.sample))

        # Array functions scan all moves if those are few, or if a function takes a move.
        compiled = evaluator.program is not None
        few = moves.count <= tuning.SCANNED_MOVES and not isinstance(space, OrderingSpace)
        approach = tuning.scanning(self.size, shape.n, roles)
        if compiled or not (few or "deltas" in roles or "allowed" in roles):
            approach = tuning.sampling(approach, shape.n, moves.count, compiled, "greedy" in roles)
        self.tunings = (approach,)

        fused = evaluator.calls.fused
        call = 20 + self.size + fused.iterations if fused else 1
        self.work = Workload(
            load=_PARALLEL_WORK if compiled else 1,
            delta=1 if "deltas" in roles else 4,
            move=call * moves.count if fused else 1,
            greedy=call,
        )
        if fused:
            self.kernel = fused.program.formulation
            self._bind(fused)

    def _bind(self, fused: Fused) -> None:
        """Makes the kernels' arguments, with a fresh word in which they report a fault."""
        scores = self.evaluator.scores
        self.arguments = {
            "n": self.size,
            "values": self.space.values,
            "shown": self.evaluator.shape.n,
            "count": self.moves.count,
            "first_weight": scores.first_weight,
            "weight_limit": scores.weight_limit,
            "tenure": self.tunings[0].tabu.tenure,
            "jitter": self.tunings[0].tabu.jitter,
            "scores.words": fused.words,
            "scores.fault": self.backend.put(np.zeros(1, np.int32)),
            "scores.scratch_bytes": fused.scratch_bytes,
            "scores.state_bytes": fused.program.state_bytes,
            **{f"scores.{name}": value for name, value in scores.arguments().items()},
        }

    def recover(self) -> bool:
        fault = -int(self.backend.get(self.arguments["scores.fault"])[0])
        if fault in _FAULTS:
            raise InputError(_FAULTS[fault])
        if fault and (fused := self.evaluator.calls.fused):
            fused.recover(fault - _USER_FAULTS)
            self._bind(fused)
        return bool(fault)

    def _typical_changes(self, sample: Ints) -> tuple[float, float]:
        """Returns the median changes in objective and in violation, over some random moves."""
        shape, evaluate = self.evaluator.shape, self.evaluator.evaluate
        first, second = rng.draw(rng.keys(len(sample), 1)[:, None], 0, np.arange(2)[:, None, None])
        friends = np.zeros((shape.values, FRIENDS), np.int32)
        moves = shape.propose(sample, np.zeros_like(first), first, second, friends)
        rows = np.flatnonzero(moves.change != NONE)
        if not len(rows):
            return 1.0, 1.0
        moved = shape.applied(sample, rows, Proposals(*(part[rows, 0] for part in moves)))
        objective, violation = np.abs(np.subtract(evaluate(moved), evaluate(sample[rows])))
        return _positive_median(objective), _positive_median(violation)

    def drawn(self, keys: Ints) -> Ints:
        return self.evaluator.from_noise(rng.draw(keys[:, None], 0, np.arange(self.size)))

    def shown(self, rows: Host) -> Ints:
        if self.evaluator.is_subset:
            return np.nonzero(rows)[1].reshape(len(rows), -1)
        return rows.astype(np.int64)

    def rows(self, shown: Ints) -> Host:
        return np.stack([self.encode(solution) for solution in shown])

    def repaired(self, x: Ints, key: int, clock: Clock) -> Ints:
        evaluator = self.evaluator
        applies = evaluator.scores.constrained and evaluator.shape.name == "kValues"
        return repair(evaluator, x, key, clock) if applies and not evaluator.program else x

    def try_moves(self, x: Ints, keys: Ints, level: Level, clock: Clock) -> Outcome:
        evaluator, scores = self.evaluator, self.evaluator.scores
        if fused := evaluator.calls.fused:
            found = fused.run(x, keys, level, clock)
        else:
            found = trials.run(evaluator, x, keys, level, clock)
        # A compiled objective is deterministic, so without deltas there is nothing to check.
        if (evaluator.program and "deltas" not in evaluator.roles) or clock.expired():
            return found
        real = evaluator.evaluate(found.x)[0]
        drift = np.abs(real - found.objective)
        if (drift > scores.tolerance * np.maximum(np.abs(real), scores.magnitude)).any():
            if not evaluator.program:
                raise InputError("objective is not deterministic: it gave a solution two values")
            raise InputError(
                f"wrong delta: the deltas of a run of moves add up to {drift.max():g} more or "
                f"less than the objective changes; {_WHERE}"
            )
        return found

    def partial(self, count: int, clock: Clock) -> Partial:
        return states.CustomPartial(self.evaluator, count, clock)

    def state(self, x: Array, clock: Clock) -> State:
        return states.CustomState(self.evaluator, x, clock)

    def weighted(self, x: Array, clock: Clock) -> Weighted:
        return states.CustomWeighted(self.evaluator, x, clock, self.tunings[0].tabu)


def _positive_median(changes: Host) -> float:
    return float(np.median(changes[changes > 0])) if changes.any() else 1.0
