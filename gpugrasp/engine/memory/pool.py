"""The elite pools of section 4 of the chapter, which hold good solutions that differ.

Replacing the most similar member is the rule of Resende and Werneck (2004).
"""

from collections.abc import Sequence

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.core.formulation import Formulation

_CANDIDATES_PER_PLACE = 3  # A batch offers at most this many rows for each place in a pool.


class ElitePool:
    """There is a pool for each instance, in `x` as [instances, capacity, width].

    Members are sorted by cost, and any two differ in at least a share `distance` of entries.

    A candidate is refused if a member as good lies nearer than that, and otherwise takes the
    place of all members that near. If the pool is still full, it replaces the worst member or,
    by the rule "similar", the nearest of those that are worse. A batch's remaining candidates are
    screened before each admission, and one that is refused stays so even if places are then freed.
    """

    def __init__(
        self, formulations: Sequence[Formulation], capacity: int, distance: float, replacement: str
    ) -> None:
        self.capacity, self.replacement = capacity, replacement
        self._space = formulations[0].space
        self._distance = distance
        self.x: Host = np.zeros((len(formulations), capacity, 0), formulations[0].space.dtype)
        # An empty place costs BLOCKED.
        self.cost: Ints = np.full((len(formulations), capacity), BLOCKED)
        self.resize(formulations)

    def resize(self, formulations: Sequence[Formulation]) -> None:
        self._sizes = np.array([formulation.size for formulation in formulations])
        self._least_distance = np.maximum(np.rint(self._distance * self._sizes), 1)
        self.x = with_width(self.x, int(self._sizes.max()))

    def counts(self, instances: Ints) -> Ints:
        return np.asarray((self.cost[instances] != BLOCKED).sum(axis=1))

    def solutions(self, instance: int) -> Host:
        return self.x[instance, self.cost[instance] != BLOCKED, : self._sizes[instance]]

    def candidates(self, instances: Ints, cost: Ints) -> Ints:
        """Returns each instance's rows that are worth fetching, best first, and at least one."""
        wanted = int((cost < self.cost[instances, -1:]).sum(axis=1).max())
        count = max(1, min(wanted, _CANDIDATES_PER_PLACE * self.capacity))
        return np.argsort(cost, axis=1, kind="stable")[:, :count]

    def distances(self, instances: Ints, a: Host, b: Host) -> Ints:
        return self._space.distances(a, b, self._sizes[instances])

    def update(self, instances: Ints, x: Host, cost: Ints) -> None:
        """Considers candidates, which are sorted by cost. `x` is [instances, k, width]."""
        improving = cost[:, 0] < self.cost[instances, -1]
        if not improving.any():
            return
        instances = instances[improving]
        x = x[improving]
        cost = cost[improving]
        solutions = np.concatenate([self.x[instances], x], axis=1)
        costs = np.concatenate([self.cost[instances], cost], axis=1)
        distance = self.distances(instances, x, solutions)
        near = distance < self._least_distance[instances, None, None]
        dominated = near & (costs[:, None, :] <= cost[:, :, None])
        is_member = costs != BLOCKED
        is_member[:, self.capacity :] = False
        eligible = cost != BLOCKED
        each = np.arange(len(instances))

        # Each pass admits every instance's best candidate that is still eligible. A later one is
        # no better, so it never displaces an earlier one, and there are at most `capacity` passes.
        while True:
            full = is_member.sum(axis=1) == self.capacity
            cutoff = np.where(full, np.where(is_member, costs, -BLOCKED).max(axis=1), BLOCKED)
            eligible &= (cost < cutoff[:, None]) & ~(dominated & is_member[:, None]).any(axis=2)
            admits = eligible.any(axis=1)
            if not admits.any():
                break
            new = eligible.argmax(axis=1)
            leaving = near[each, new] & is_member & admits[:, None]
            replaces = admits & full & ~leaving.any(axis=1)
            worse = is_member & (costs > cost[each, new, None])
            order = distance[each, new] if self.replacement == "similar" else -costs
            leaving[each, np.where(worse, order, BLOCKED).argmin(axis=1)] |= replaces
            is_member &= ~leaving
            is_member[each, self.capacity + new] |= admits

        costs = np.where(is_member, costs, BLOCKED)
        kept = np.argsort(costs, axis=1, kind="stable")[:, : self.capacity]
        self.x[instances], self.cost[instances] = (
            solutions[each[:, None], kept],
            costs[each[:, None], kept],
        )


def with_width(x: Host, width: int) -> Host:
    """Cuts the last axis to a width, or pads it with zeros."""
    resized = np.zeros((*x.shape[:-1], width), x.dtype)
    resized[..., : x.shape[-1]] = x[..., :width]
    return resized
