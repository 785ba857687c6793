"""Section 3.5 applied to the whole plan: work moves to the approach that pays for it."""

import math
from dataclasses import dataclass

_UNTRIED = 1 / 4
_TIED = 1 / 2
_LOSS = 1 / 4  # the factor for each turn in a row that ended behind
_LEAST = 1 / 32  # no approach is given up, since some start slowly
_LEEWAY = 1.5  # by which two amounts of work may differ and count as equal


@dataclass
class Shares:
    """Of one instance. Work is counted and never timed, so that runs repeat.

    The leader is the approach that has found the best solution by itself. Each of the others may do
    a share of the leader's work. That share depends on how its best compares with what the others
    had after as much work, so an approach is not held back for having had less.
    """

    # For each approach and each of its turns: its work so far, and its least cost so far.
    records: list[list[tuple[float, int]]]

    def work(self, approach: int) -> float:
        return self.records[approach][-1][0] if self.records[approach] else 0.0

    def note(self, approach: int, work: float, cost: int) -> None:
        own = self.records[approach]
        own.append((self.work(approach) + work, min(cost, own[-1][1]) if own else cost))

    def leader(self) -> int:
        """Of equals, the one that got there with the least work."""
        firsts = [min(((c, w) for w, c in own), default=(math.inf, 0)) for own in self.records]
        return firsts.index(min(firsts))

    def share(self, approach: int) -> float:
        if not self.records[approach]:
            return _UNTRIED
        others = [turn for k, own in enumerate(self.records) if k != approach for turn in own]
        share = _TIED
        for work, cost in reversed(self.records[approach]):
            rival = min((c for w, c in others if w <= _LEEWAY * work), default=cost)
            if cost <= rival or share <= _LEAST:
                return 1.0 if cost < rival and share == _TIED else share
            share *= _LOSS
        return max(share, _LEAST)
