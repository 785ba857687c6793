"""The approaches that a run shares its trajectories among, and whose turn it is."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.launcher import GROUP
from gpugrasp.core.context import Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.core.tuning import Tuning
from gpugrasp.engine.memory.reactive import ReactiveProbabilities
from gpugrasp.engine.memory.shares import Shares
from gpugrasp.engine.pacing import Pacer
from gpugrasp.engine.plan import Plan, rival_plans

_HOST_NANOSECONDS = 400_000  # of a search or a relinking, however small its instance


@dataclass
class Approach:
    name: str
    plan: Plan
    rows: int  # trajectories of each instance
    reactive: ReactiveProbabilities
    pacer: Pacer


@dataclass(frozen=True)
class Turn:
    """One pass of Algorithm 6 by one approach, for the marked instances of a context."""

    approach: int
    level: int  # how many turns it has had, with this one
    leads: bool
    marked: Host


def _usual_rows(formulation: Formulation, plan: Plan, tuning: Tuning) -> int:
    return 2 * GROUP if plan.local_search.lanes(formulation) else tuning.population


class Portfolio:
    """A launch runs one kernel, so approaches take turns at the batch and do not split it."""

    def __init__(self, formulations: Sequence[Formulation], plan: Plan, batch_size: int) -> None:
        first = formulations[0]
        usual = _usual_rows(first, plan, first.tunings[0])
        # Formulations that share their tuning are alike in all but their numbers.
        alike = {formulation.tunings[0]: formulation for formulation in formulations}
        self.approaches: list[Approach] = []
        for each, tuning in zip((plan, *rival_plans(plan, first)), first.tunings, strict=False):
            rows = max(batch_size * _usual_rows(first, each, tuning) // usual, min(batch_size, 2))
            levels = {
                key: each.construction.levels(formulation) for key, formulation in alike.items()
            }
            reactive = ReactiveProbabilities(
                [levels[formulation.tunings[0]] for formulation in formulations]
            )
            name = (plan.rivals and tuning.name) or each.local_search.settings.name
            self.approaches.append(Approach(name, each, rows, reactive, Pacer(each)))
        self.shares = [Shares([[] for _ in self.approaches]) for _ in formulations]

    def turns(self, context: Context) -> Iterator[Turn]:
        """Of a round: those of the others, as far as their shares go, and then the leader's."""
        if len(self.approaches) == 1 or context.round == 1:
            yield Turn(0, context.round, True, np.ones(len(context.instances), bool))
            return
        shares = [self.shares[instance] for instance in context.instances]
        leaders = [each.leader() for each in shares]
        everyone = list(zip(context.formulations, shares, leaders, strict=True))
        budgets = [self._work_after(*each) for each in everyone]
        while True:
            due = [self._due(*each, budget) for each, budget in zip(everyone, budgets, strict=True)]
            if all(approach is None for approach in due):
                break
            yield from self._sorted(shares, due, leads=False)
        yield from self._sorted(shares, leaders, leads=True)

    def leading(self, context: Context) -> Iterator[Turn]:
        """Each instance's leader, at the level of its last turn."""
        if len(self.approaches) == 1 or context.round <= 1:
            yield Turn(0, context.round, True, np.ones(len(context.instances), bool))
            return
        shares = [self.shares[instance] for instance in context.instances]
        for turn in self._sorted(shares, [each.leader() for each in shares], leads=True):
            yield Turn(turn.approach, max(turn.level - 1, 1), True, turn.marked)

    def leading_search(self, instance: int) -> str:
        leader = self.shares[instance].leader() if self.approaches[1:] else 0
        return str(self.approaches[leader].plan.local_search.settings.name)

    def _sorted(
        self, shares: list[Shares], chosen: Sequence[int | None], leads: bool
    ) -> Iterator[Turn]:
        marks: dict[tuple[int, int], Host] = defaultdict(lambda: np.zeros(len(shares), bool))
        for at, approach in enumerate(chosen):
            if approach is not None:
                marks[approach, len(shares[at].records[approach]) + 1][at] = True
        return (Turn(*key, leads, marked) for key, marked in marks.items())

    def _due(
        self, formulation: Formulation, shares: Shares, leader: int, budget: float
    ) -> int | None:
        others = (k for k in range(len(self.approaches)) if k != leader)
        fitting = (
            k
            for k in others
            if self._work_after(formulation, shares, k) <= shares.share(k) * budget
        )
        return next(fitting, None)

    def _work_after(self, formulation: Formulation, shares: Shares, approach: int) -> float:
        """Its next turn is expected to outgrow its last as their efforts do."""
        own, effort = shares.records[approach], formulation.tunings[approach].effort
        if not own:
            return self._work(formulation, approach, 1, 0)
        last = own[-1][0] - (own[-2][0] if own[1:] else 0)
        return own[-1][0] + last * effort.at(len(own) + 1) / effort.at(len(own))

    def _work(self, formulation: Formulation, approach: int, effort: float, relinks: int) -> float:
        own, tuning = self.approaches[approach], formulation.tunings[approach]
        search = effort * (1 + relinks * own.plan.local_search.refining_share)
        launches = (own.rows * tuning.fixed_nanoseconds + _HOST_NANOSECONDS) * (1 + relinks)
        return own.rows * tuning.nanoseconds * search + launches

    def note(self, context: Context, turn: Turn, relinks: Ints, cost: Ints) -> None:
        """For each instance of the turn: how often it relinked, and the least cost that it found
        with no help from the pool."""
        if len(self.approaches) == 1:
            return
        for instance, formulation, count, least in zip(
            context.instances.tolist(),
            context.formulations,
            relinks.tolist(),
            cost.tolist(),
            strict=True,
        ):
            work = self._work(formulation, turn.approach, context.effort(formulation), count)
            self.shares[instance].note(turn.approach, work, least)

    def summary(self, instance: int) -> dict[str, float]:
        """The share of the work that each approach has had."""
        works = [self.shares[instance].work(k) for k in range(len(self.approaches))]
        if not any(works[1:]):
            return {self.approaches[0].name: 1.0}
        named = zip(self.approaches, works, strict=True)
        return {each.name: round(work / sum(works), 3) for each, work in named if work}
