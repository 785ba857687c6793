"""The protocol over a user's functions."""

from dataclasses import replace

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
from gpugrasp.modelling import trials, tuning
from gpugrasp.modelling.evaluator import Evaluator
from gpugrasp.modelling.fused import Fused
from gpugrasp.modelling.mending import mended
from gpugrasp.modelling.moves import Shifts
from gpugrasp.modelling.partial import CustomPartial
from gpugrasp.modelling.program import UserProgram
from gpugrasp.modelling.proposals import FRIENDS, NONE, Proposals
from gpugrasp.modelling.scores import TOO_LARGE
from gpugrasp.modelling.states import CustomState, CustomWeighted, weight_limits
from gpugrasp.spaces.base import Space
from gpugrasp.spaces.ordering import OrderingSpace

_SHARED_OUT = 100_000  # work enough that each core gets a trajectory
_OWN_FAULTS = constant("modelling/scores.h", "kOwnFaults")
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
    def __init__(self, space: Space, evaluator: Evaluator) -> None:
        backend, mover, definition = evaluator.backend, evaluator.mover, evaluator.definition
        every = [Neighbourhood("move", 0, mover.count)]
        moves = MoveTable(backend, every, space.n, stride=mover.stride, self_checking=True)
        super().__init__(backend, space, moves)
        self.evaluator = evaluator
        self.additions = evaluator.additions
        program = definition.program
        self.work = Workload(
            load=_SHARED_OUT if program else 1, delta=1 if definition.deltas else 4
        )
        constrained = evaluator.scores.constrained
        if constrained:
            self.infeasible_from = evaluator.scores.penalty.infeasible_from
        weighting = constrained and not definition.allowed
        approach = tuning.tuning(self.size, self.additions, constrained, weighting)
        self._prepare_sampling(backend.get(evaluator.sample))
        scans = self.moves.count <= tuning.SCANNED_MOVES and not isinstance(space, OrderingSpace)
        if program or not (scans or definition.deltas or definition.allowed):
            entries, greedy = evaluator.shape.n, bool(definition.greedy)
            approach = tuning.sampling(approach, entries, self.moves.count, bool(program), greedy)
        self.tunings = (approach,)
        if program and evaluator.calls.fused:
            self.kernel = program.formulation
            self._bind(program, evaluator.calls.fused)
            call = 20 + self.size + evaluator.calls.fused.turns
            self.work = replace(self.work, move=call * self.moves.count, greedy=call)

    def _bind(self, program: UserProgram, fused: Fused) -> None:
        """Makes the kernels' arguments, among which is a new word for them to report a fault in."""
        self._fault = self.backend.put(np.zeros(1, np.int32))
        scores = self.evaluator.scores.arguments()
        scores |= {"words": fused.words, "fault": self._fault}
        scores |= {"room": fused.room, "kept": program.state_bytes}
        first_weight, heaviest = weight_limits(self.evaluator)
        self.arguments = {
            "n": self.size,
            "values": self.evaluator.mover.values,
            "shown": self.evaluator.shape.n,
            "count": self.moves.count,
            "first_weight": first_weight,
            "heaviest": heaviest,
            "tenure": self.tunings[0].tabu.tenure,
            "jitter": self.tunings[0].tabu.jitter,
            **{f"scores.{name}": value for name, value in scores.items()},
        }

    def recover(self) -> bool:
        fault = -int(self.backend.get(self._fault)[0])
        if fault in _FAULTS:
            raise InputError(_FAULTS[fault])
        program, fused = self.evaluator.definition.program, self.evaluator.calls.fused
        if fault and program and fused:
            fused.make_room(fault - _OWN_FAULTS)
            self._bind(program, fused)
        return bool(fault)

    def _prepare_sampling(self, sample: Ints) -> None:
        self.kinds = self.evaluator.shape.kinds
        self.is_order = self.evaluator.shape.name == "kOrder"
        self.friends = FRIENDS
        self.hot_rate = min(
            tuning.HOTTEST, tuning.HOT_MOVES_PER_ENTRY * self.evaluator.shape.n / self.moves.count
        )
        chances = rng.draw(rng.keys(len(sample), 1)[:, None], 0, np.arange(2)[:, None, None])
        friends = np.zeros((self.evaluator.shape.values, FRIENDS), np.int32)
        moves = self.evaluator.shape.propose(
            sample, 0 * chances[0], chances[0], chances[1], friends
        )
        rows = np.flatnonzero(moves.change != NONE)
        self.typical = (1.0, 1.0)
        if len(rows):
            moved = self.evaluator.shape.applied(
                sample, rows, Proposals(*(v[rows, 0] for v in vars(moves).values()))
            )
            pairs = zip(
                trials.scored(self.evaluator, moved),
                trials.scored(self.evaluator, sample[rows]),
                strict=True,
            )
            objective, violation = (_typical(np.abs(after - before)) for after, before in pairs)
            self.typical = (objective, violation)

    def drawn(self, keys: Ints) -> Ints:
        return self.evaluator.from_noise(rng.draw(keys[:, None], 0, np.arange(self.size)))

    def shown(self, rows: Host) -> Ints:
        return (
            np.nonzero(rows)[1].reshape(len(rows), -1)
            if self.evaluator.subset
            else rows.astype(np.int64)
        )

    def rows(self, shown: Ints) -> Host:
        return np.stack([self.encode(solution) for solution in shown])

    def repaired(self, x: Ints, key: int, clock: Clock) -> Ints:
        suits = self.evaluator.scores.constrained and isinstance(self.evaluator.mover, Shifts)
        return (
            mended(self.evaluator, x, key, clock)
            if suits and not self.evaluator.definition.program
            else x
        )

    def try_moves(self, x: Ints, keys: Ints, level: Level, clock: Clock) -> Outcome:
        fused = self.evaluator.calls.fused
        found = (
            fused.run(x, keys, level, clock)
            if fused
            else trials.run(self.evaluator, x, keys, level, clock)
        )
        checked = not self.evaluator.definition.program or self.evaluator.definition.deltas
        if checked and not clock.expired():
            real = trials.scored(self.evaluator, found.x)[0]
            drift = np.abs(real - found.objective)
            if (
                drift
                > self.evaluator.scores.tolerance
                * np.maximum(np.abs(real), self.evaluator.scores.top)
            ).any():
                if not self.evaluator.definition.program:
                    raise InputError(
                        "objective is not deterministic: it gave a solution two values"
                    )
                raise InputError(
                    f"wrong delta: the deltas of a run of moves add up to {drift.max():g} more or "
                    f"less than the objective changes; {_WHERE}"
                )
        return found

    def partial(self, count: int, clock: Clock) -> Partial:
        return CustomPartial(self.evaluator, count, clock)

    def state(self, x: Array, clock: Clock) -> State:
        return CustomState(self.evaluator, x, clock)

    def weighted(self, x: Array, clock: Clock) -> Weighted:
        return CustomWeighted(self.evaluator, x, clock, self.tunings[0].tabu)


def _typical(changes: Host) -> float:
    return float(np.median(changes[changes > 0])) if changes.any() else 1.0
