"""The approaches that compete for a run's work, and whose turn it is.

An approach is a plan with its tuning. In each round, the leader of an instance takes one turn, and
the others take as many as their shares of its work allow. memory/shares.py sets those shares.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpugrasp.backends.arrays import Host, Ints
from gpugrasp.backends.launcher import GROUP
from gpugrasp.core.context import Context
from gpugrasp.core.formulation import Formulation
from gpugrasp.engine.memory.reactive import ReactiveProbabilities
from gpugrasp.engine.memory.shares import Shares
from gpugrasp.engine.pacing import Pacer
from gpugrasp.engine.plan import Plan, rival_plans

_HOST_NANOSECONDS = 400_000  # A search or a relinking takes this long, however small its instance.


class Approach(NamedTuple):
    name: str
    plan: Plan
    rows: int  # Each instance has this many trajectories.
    reactive: ReactiveProbabilities
    pacer: Pacer


class Turn(NamedTuple):
    """One iteration of Algorithm 6 by one approach, for the marked instances of a context."""

    approach: int
    number: int  # This becomes `Context.turn`.
    leads: bool
    marked: Host


class Portfolio:
    """A launch runs one kernel, so approaches take turns at the batch and do not split it."""

    def __init__(self, formulations: Sequence[Formulation], plan: Plan, batch_size: int) -> None:
        first = formulations[0]
        plans = list(zip((plan, *rival_plans(plan, first)), first.tunings, strict=False))
        # The approaches' batches keep the ratios that they have on a CPU by default.
        usual = [2 * GROUP if p.local_search.lanes(first) else t.population for p, t in plans]
        # Formulations that share a tuning share their levels, which are worked out only once.
        alike = {formulation.tunings[0]: formulation for formulation in formulations}
        self.approaches: list[Approach] = []
        for (own, tuning), width in zip(plans, usual, strict=True):
            rows = max(batch_size * width // usual[0], min(batch_size, 2))
            levels = {key: own.construction.levels(each) for key, each in alike.items()}
            reactive = ReactiveProbabilities([levels[each.tunings[0]] for each in formulations])
            name = (plan.rivals and tuning.name) or own.local_search.settings.name
            self.approaches.append(Approach(name, own, rows, reactive, Pacer(own)))
        self.shares = [Shares([[] for _ in self.approaches]) for _ in formulations]

    def leader(self, instance: int) -> int:
        return self.shares[instance].leader() if len(self.approaches) > 1 else 0

    def turns(self, context: Context) -> Iterator[Turn]:
        """Yields the turns of a round. Each must be recorded before the next is asked for."""
        leaders = list(map(self.leader, context.instances.tolist()))
        if self._competing(context):
            shares = [self.shares[instance] for instance in context.instances]
            standings = list(zip(context.formulations, shares, leaders, strict=True))
            budgets = [(*each, self._work_after_next_turn(*each)) for each in standings]
            while turns := self._grouped(context, [self._due(*each) for each in budgets], False):
                yield from turns
        yield from self._grouped(context, leaders, True)

    def last_turns_of_leaders(self, context: Context) -> list[Turn]:
        return self._grouped(context, list(map(self.leader, context.instances.tolist())), True, 0)

    def _competing(self, context: Context) -> bool:
        """Tells whether approaches take turns. The first round belongs to the first of them."""
        return len(self.approaches) > 1 and context.round > 1

    def _grouped(
        self, context: Context, chosen: Sequence[int | None], leads: bool, ahead: int = 1
    ) -> list[Turn]:
        """Joins the instances that have chosen the same approach, and have given it as many turns.

        With `ahead` at 1 these are the approaches' next turns, and at 0 they are their last ones.
        """
        if not self._competing(context):
            return [Turn(0, 0, True, np.ones(len(chosen), bool))]
        marks: dict[tuple[int, int], Host] = defaultdict(lambda: np.zeros(len(chosen), bool))
        for at, approach in enumerate(chosen):
            if approach is not None:
                taken = len(self.shares[context.instances[at]].records[approach])
                marks[approach, max(taken + ahead, 1)][at] = True
        return [Turn(*key, leads, marked) for key, marked in marks.items()]

    def _due(
        self, formulation: Formulation, shares: Shares, leader: int, budget: float
    ) -> int | None:
        """Returns an approach whose next turn fits in its share of the leader's work, if any."""
        fitting = (
            k
            for k in range(len(self.approaches))
            if k != leader
            and self._work_after_next_turn(formulation, shares, k) <= shares.share(k) * budget
        )
        return next(fitting, None)

    def _work_after_next_turn(
        self, formulation: Formulation, shares: Shares, approach: int
    ) -> float:
        """Expects the next turn to outgrow the last one in the ratio of their efforts."""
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

    def record(self, context: Context, relinks: Ints, cost: Ints) -> None:
        """Records each instance's relinkings in a turn, and its least cost without the pool."""
        if len(self.approaches) == 1:
            return
        for at, formulation in enumerate(context.formulations):
            effort = context.effort(formulation)
            work = self._work(formulation, context.approach, effort, int(relinks[at]))
            self.shares[context.instances[at]].record(context.approach, work, int(cost[at]))

    def work_shares(self, instance: int) -> dict[str, float]:
        works = [self.shares[instance].work(k) for k in range(len(self.approaches))]
        if not any(works[1:]):
            return {self.approaches[0].name: 1.0}
        named = zip(self.approaches, works, strict=True)
        return {each.name: round(work / sum(works), 3) for each, work in named if work}
