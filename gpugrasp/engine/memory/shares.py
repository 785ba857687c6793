"""Moves work to the approaches that find the best solutions.

This is our own extension of reactive GRASP (section 3.5 of the chapter) to the whole plan.
"""

import math
from dataclasses import dataclass

_UNTRIED = 1 / 4  # This is the share of an approach that has had no turn.
_TIED = (
    1 / 2
)  # This is the share of one that did as well as its rivals. One that did better gets 1.
_LOSS = 1 / 4  # The share shrinks by this factor for each consecutive turn that ended behind.
_LEAST = 1 / 32  # No approach is given up, since some start slowly.
_EQUAL_WORK = 1.5  # Two amounts of work count as equal if they differ by at most this factor.


@dataclass
class Shares:
    """The shares for one instance. Work is counted and never timed, so that runs repeat.

    The leader is the approach that has found the best solution by itself. Each of the others may do
    a share of the leader's work. That share depends on how its best compares with what the others
    had after as much work, so an approach is not held back for having had less.
    """

    # This holds each approach's total work and least cost after each of its turns.
    records: list[list[tuple[float, int]]]

    def work(self, approach: int) -> float:
        return self.records[approach][-1][0] if self.records[approach] else 0.0

    def record(self, approach: int, work: float, cost: int) -> None:
        own = self.records[approach]
        own.append((self.work(approach) + work, min(cost, own[-1][1]) if own else cost))

    def leader(self) -> int:
        """Returns the approach with the least cost. A tie goes to the one that needed less work."""
        firsts = [min(((c, w) for w, c in own), default=(math.inf, 0)) for own in self.records]
        return firsts.index(min(firsts))

    def share(self, approach: int) -> float:
        if not self.records[approach]:
            return _UNTRIED
        others = [turn for k, own in enumerate(self.records) if k != approach for turn in own]
        share = _TIED
        for work, cost in reversed(self.records[approach]):
            rival = min((c for w, c in others if w <= _EQUAL_WORK * work), default=cost)
            if cost <= rival or share <= _LEAST:
                return 1.0 if cost < rival and share == _TIED else share
            share *= _LOSS
        return max(share, _LEAST)
