"""The elite pool: good solutions that differ from each other."""

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.problems.protocol import Model


class ElitePool:
    """Members are sorted by cost, and any two differ in at least `distance` entries.

    A candidate is refused if a member as good lies nearer than that, and otherwise takes the
    place of all members that near. If the pool is still full, it replaces the worst member or,
    by the rule "similar", the nearest of those that are worse.
    """

    def __init__(self, model: Model, capacity: int, distance: int, replacement: str) -> None:
        self.model, self.capacity = model, capacity
        self.distance, self.replacement = max(distance, 1), replacement
        self.x: Host = np.empty((0, model.size), model.dtype)
        self.cost: Ints = np.empty(0, np.int64)

    def __len__(self) -> int:
        return len(self.cost)

    def contenders(self, cost: Ints) -> Ints:
        """The rows worth fetching from the device, best first."""
        bar = self.cost[-1] if len(self) == self.capacity else BLOCKED
        order = np.argsort(cost, kind="stable")[: 4 * self.capacity]
        return order[cost[order] < bar]

    def offer(self, x: Host, cost: Ints) -> None:
        """Considers each candidate in turn."""
        first = len(self)
        everyone = np.concatenate([self.x, x])
        costs: list[int] = [*self.cost.tolist(), *cost.tolist()]
        members = list(range(first))
        for new, apart in enumerate(self.model.distances(x, everyone).tolist(), first):
            near = [m for m in members if apart[m] < self.distance]
            if any(costs[m] <= costs[new] for m in near):
                continue
            if not near and len(members) == self.capacity:
                worse = [m for m in members if costs[m] > costs[new]]
                if not worse:
                    continue
                if self.replacement == "similar":
                    near = [min(worse, key=lambda m: (apart[m], -costs[m]))]
                else:
                    near = [max(worse, key=costs.__getitem__)]
            members = [m for m in members if m not in near] + [new]
        members.sort(key=costs.__getitem__)
        self.x, self.cost = everyone[members], np.array([costs[m] for m in members], np.int64)
