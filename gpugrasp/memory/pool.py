"""The elite pools: good solutions that differ from each other, for all instances at once."""

from collections.abc import Sequence

import numpy as np

from gpugrasp.backends.arrays import BLOCKED, Host, Ints
from gpugrasp.problems.protocol import Model


class ElitePool:
    """Members are sorted by cost, and any two differ in at least a share `distance` of entries.

    A candidate is refused if a member as good lies nearer than that, and otherwise takes the
    place of all members that near. If the pool is still full, it replaces the worst member or,
    by the rule "similar", the nearest of those that are worse.
    """

    def __init__(
        self, models: Sequence[Model], capacity: int, distance: float, replacement: str
    ) -> None:
        self.capacity, self.replacement = capacity, replacement
        self._mirrored = models[0].mirrored
        self._distance = distance
        self.x: Host = np.zeros((len(models), capacity, 0), models[0].dtype)
        self.cost: Ints = np.full((len(models), capacity), BLOCKED)  # BLOCKED where empty
        self.resize(models)

    def resize(self, models: Sequence[Model]) -> None:
        """Makes room for the solutions of these models."""
        self._sizes = np.array([model.size for model in models])
        self._least = np.maximum(np.rint(self._distance * self._sizes), 1)
        self.x = with_width(self.x, int(self._sizes.max()))

    def counts(self, members: Ints) -> Ints:
        return np.asarray((self.cost[members] != BLOCKED).sum(axis=1))

    def solutions(self, member: int) -> Host:
        return self.x[member, self.cost[member] != BLOCKED, : self._sizes[member]]

    def contenders(self, members: Ints, cost: Ints) -> Ints:
        """For each instance the rows worth fetching from the device, best first; at least one."""
        wanted = int((cost < self.cost[members, -1:]).sum(axis=1).max())
        return np.argsort(cost, axis=1, kind="stable")[:, : max(1, min(wanted, 3 * self.capacity))]

    def distances(self, members: Ints, a: Host, b: Host) -> Ints:
        """[instances, len(a), len(b)]: in how many entries solutions differ."""
        a, b = _comparable(a), _comparable(b)
        step = max(1, (1 << 18) // b.size)
        parts = []
        for begin in range(0, a.shape[1], step):
            rows, others = a[:, begin : begin + step, None], b[:, None]
            differ = np.bitwise_count(rows ^ others) if a.dtype == np.uint64 else rows != others
            parts.append(differ.sum(axis=3, dtype=np.int32))
        apart = np.concatenate(parts, axis=1, dtype=np.int64)
        return (
            np.minimum(apart, self._sizes[members, None, None] - apart) if self._mirrored else apart
        )

    def offer(self, members: Ints, x: Host, cost: Ints) -> None:
        """Considers candidates, which are sorted by cost: x is [instances, k, width]."""
        busy = cost[:, 0] < self.cost[members, -1]
        if not busy.any():
            return
        members, x, cost = members[busy], x[busy], cost[busy]
        everyone = np.concatenate([self.x[members], x], axis=1)
        costs = np.concatenate([self.cost[members], cost], axis=1)
        apart = self.distances(members, x, everyone)
        near = apart < self._least[members, None, None]
        rivals = near & (costs[:, None, :] <= cost[:, :, None])
        inside = costs != BLOCKED
        inside[:, self.capacity :] = False
        waiting, each = cost != BLOCKED, np.arange(len(members))

        # Each turn admits every instance's best candidate that is still welcome. A later one is
        # no better, so it never displaces it, and there are at most `capacity` turns.
        while True:
            full = inside.sum(axis=1) == self.capacity
            bar = np.where(full, np.where(inside, costs, -BLOCKED).max(axis=1), BLOCKED)
            waiting &= (cost < bar[:, None]) & ~(rivals & inside[:, None, :]).any(axis=2)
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
        self.x[members], self.cost[members] = (
            everyone[each[:, None], kept],
            costs[each[:, None], kept],
        )


def with_width(x: Host, width: int) -> Host:
    """Cut, or padded with zeros, along the last axis."""
    resized = np.zeros((*x.shape[:-1], width), x.dtype)
    resized[..., : x.shape[-1]] = x[..., :width]
    return resized


def _comparable(x: Host) -> Host:
    """Bits are packed into words; other solutions stay as they are."""
    if x.dtype != np.int8:
        return x
    packed = np.zeros((*x.shape[:2], -(-x.shape[2] // 64) * 8), dtype=np.uint8)
    packed[..., : -(-x.shape[2] // 8)] = np.packbits(x, axis=2)
    return packed.view(np.uint64)
