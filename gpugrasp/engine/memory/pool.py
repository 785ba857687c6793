"""The elite pools: good solutions that differ from each other, for all instances at once."""

from collections.abc import Sequence

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.core.formulation import Formulation


class ElitePool:
    """Members are sorted by cost, and any two differ in at least a share `distance` of entries.

    A candidate is refused if a member as good lies nearer than that, and otherwise takes the
    place of all members that near. If the pool is still full, it replaces the worst member or,
    by the rule "similar", the nearest of those that are worse.
    """

    def __init__(
        self, formulations: Sequence[Formulation], capacity: int, distance: float, replacement: str
    ) -> None:
        self.capacity, self.replacement = capacity, replacement
        self._space = formulations[0].space
        self._distance = distance
        self.x: Host = np.zeros((len(formulations), capacity, 0), formulations[0].space.dtype)
        self.cost: Ints = np.full((len(formulations), capacity), BLOCKED)  # BLOCKED where empty
        self.resize(formulations)

    def resize(self, formulations: Sequence[Formulation]) -> None:
        """Makes room for the solutions of these models."""
        self._sizes = np.array([formulation.size for formulation in formulations])
        self._least = np.maximum(np.rint(self._distance * self._sizes), 1)
        self.x = with_width(self.x, int(self._sizes.max()))

    def counts(self, instances: Ints) -> Ints:
        return np.asarray((self.cost[instances] != BLOCKED).sum(axis=1))

    def solutions(self, instance: int) -> Host:
        return self.x[instance, self.cost[instance] != BLOCKED, : self._sizes[instance]]

    def contenders(self, instances: Ints, cost: Ints) -> Ints:
        """For each instance the rows worth fetching from the device, best first; at least one."""
        wanted = int((cost < self.cost[instances, -1:]).sum(axis=1).max())
        return np.argsort(cost, axis=1, kind="stable")[:, : max(1, min(wanted, 3 * self.capacity))]

    def distances(self, instances: Ints, a: Host, b: Host) -> Ints:
        """[instances, len(a), len(b)]"""
        return self._space.distances(a, b, self._sizes[instances])

    def offer(self, instances: Ints, x: Host, cost: Ints) -> None:
        """Considers candidates, which are sorted by cost: x is [instances, k, width]."""
        busy = cost[:, 0] < self.cost[instances, -1]
        if not busy.any():
            return
        instances = instances[busy]
        x = x[busy]
        cost = cost[busy]
        everyone = np.concatenate([self.x[instances], x], axis=1)
        costs = np.concatenate([self.cost[instances], cost], axis=1)
        apart = self.distances(instances, x, everyone)
        near = apart < self._least[instances, None, None]
        rivals = near & (costs[:, None, :] <= cost[:, :, None])
        inside = costs != BLOCKED
        inside[:, self.capacity :] = False
        waiting = cost != BLOCKED
        each = np.arange(len(instances))

        # Each turn admits every instance's best candidate that is still welcome. A later one is
        # no better, so it never displaces it, and there are at most `capacity` turns.
        while True:
            full = inside.sum(axis=1) == self.capacity
            cutoff = np.where(full, np.where(inside, costs, -BLOCKED).max(axis=1), BLOCKED)
            waiting &= (cost < cutoff[:, None]) & ~(rivals & inside[:, None, :]).any(axis=2)
            admits = waiting.any(axis=1)
            if not admits.any():
                break
            new = waiting.argmax(axis=1)
            leaving = near[each, new] & inside & admits[:, None]
            crowded = admits & full & ~leaving.any(axis=1)
            worse = inside & (costs > cost[each, new, None])
            order = apart[each, new] if self.replacement == "similar" else -costs
            leaving[each, np.where(worse, order, BLOCKED).argmin(axis=1)] |= crowded
            inside &= ~leaving
            inside[each, self.capacity + new] |= admits

        costs = np.where(inside, costs, BLOCKED)
        kept = np.argsort(costs, axis=1, kind="stable")[:, : self.capacity]
        self.x[instances], self.cost[instances] = (
            everyone[each[:, None], kept],
            costs[each[:, None], kept],
        )


def with_width(x: Host, width: int) -> Host:
    """Cut, or padded with zeros, along the last axis."""
    resized = np.zeros((*x.shape[:-1], width), x.dtype)
    resized[..., : x.shape[-1]] = x[..., :width]
    return resized
