"""Constructs a prize-collecting tree by the primal-dual method of Goemans and Williamson (1995).

The prizes are perturbed, as in section 3.8 of the chapter. Each vertex starts as a cluster. A
cluster is active until its prizes are spent, and meanwhile its dual variable, or moat, grows at
rate 1. An edge is tight once the moats around its ends cover its length, and it then merges their
clusters. The tight edges thus form a forest, which is pruned at the end.

In our variant an edge is tight a little early, which bounds how often it is examined. An edge
between two clusters has an event in the heap, unless both its ends are asleep. An end falls asleep
when its cluster is found to be inactive, and the cluster's next merge wakes it.
"""

from gpugrasp.compiler.containers import FloatArray, Heap, Int8Array, Int32Array, Int64Array
from gpugrasp.compiler.language import Component, given, part, scratch, table
from gpugrasp.problems.steiner.builder import TreeRoutine
from gpugrasp.problems.steiner.tree import ROOT

_LEAST_PRIZE_FACTOR = 0.75  # All prizes are multiplied by a factor from this to this plus 1.
_TIGHT_SLACK = 1 / 32  # An edge is tight when at most this share of its length is uncovered.
_MOST_TICKS = 64.0  # Events are timed in whole ticks, at most this many to a unit of length.
_EVENTS_PER_STEP = 256


class Clusters(Component):
    """A union-find forest, with union by size. A cluster is named by its root."""

    n: int = given()
    leader: Int32Array = scratch("n")
    size: Int32Array = scratch("n")
    # Along the path from a vertex to its root, these add up to its moats at the last merge.
    moat_share: FloatArray = scratch("n")
    merged_at: FloatArray = scratch("n")
    active_until: FloatArray = scratch("n")

    def find(self, v: int) -> int:
        while self.leader[v] != v:
            v = self.leader[v]
        return v

    def moats(self, v: int, now: float) -> float:
        """The total width of the moats around a vertex."""
        total = self.moat_share[v]
        while self.leader[v] != v:
            v = self.leader[v]
            total += self.moat_share[v]
        return total + max(min(now, self.active_until[v]) - self.merged_at[v], 0.0)

    def merge(self, a: int, b: int, now: float) -> None:
        if self.size[a] < self.size[b]:
            a, b = b, a
        self.moat_share[a] = self.moats(a, now)
        self.moat_share[b] = self.moats(b, now) - self.moat_share[a]
        self.active_until[a] = max(self.active_until[a], now) + max(self.active_until[b] - now, 0.0)
        self.merged_at[a] = now
        self.leader[b] = a
        self.size[a] += self.size[b]


class PrimalDual(TreeRoutine):
    dispensable: bool = given()  # If so, a tree that the clock cuts short is given up.
    edges: int = given()
    # Edge e has the ends 2e and 2e + 1. So an end's edge is end >> 1, and its opposite is end ^ 1.
    end_vertex: Int32Array = table("2 * edges")
    edge_lengths: Int64Array = table("edges")

    clusters: Clusters = part()
    events: Heap = part(capacity="edges")  # An edge's key is the tick at which it is next examined.
    ticks_per_length: float = 0.0
    scheduled: int = 0  # This many edges have had their first examination.
    # Linked lists hold each cluster's sleeping ends, and each vertex's ends of tight edges. A link
    # is an end plus 1, so that 0 closes a list.
    asleep: Int8Array = scratch("2 * edges")
    first_asleep: Int32Array = scratch("n")
    next_asleep: Int32Array = scratch("2 * edges")
    first_tight: Int32Array = scratch("n")
    next_tight: Int32Array = scratch("2 * edges")

    def start(self) -> None:
        factor = _LEAST_PRIZE_FACTOR + self.random.below(256) / 256
        amplitude = self.random.below(128) / 256  # Each prize also varies by up to this share.
        for v in range(self.n):
            noise = amplitude * (self.random.below(512) / 256 - 1)
            self.clusters.leader[v] = v
            self.clusters.size[v] = 1
            self.clusters.active_until[v] = self.prizes[v] * factor * (1 + noise)
        # No length exceeds a terminal's prize, so this keeps the ticks within 64 bits.
        self.ticks_per_length = min(_MOST_TICKS, 2.0**58 / self.terminal_prize)

    def step(self, t: int) -> bool:
        for _ in range(_EVENTS_PER_STEP):
            if self.scheduled < self.edges:
                self.examine(self.scheduled, tick=0)
                self.scheduled += 1
            elif len(self.events) > 0:
                edge = self.events.pop()
                self.examine(edge, self.events.keys[edge])
        return len(self.events) > 0 or self.scheduled < self.edges

    def finish(self) -> None:
        if not self.dispensable or (len(self.events) == 0 and self.scheduled == self.edges):
            self.root_tight_forest()
            self.builder.prune()
            self.builder.build()
            self.store_solution()

    def examine(self, edge: int, tick: int) -> None:
        """Merges along a tight edge. Another is scheduled for when the moats would cover it."""
        now = tick / self.ticks_per_length
        v, w = self.end_vertex[2 * edge], self.end_vertex[2 * edge + 1]
        a, b = self.clusters.find(v), self.clusters.find(w)
        if a == b:
            return
        slack = self.edge_lengths[edge] - self.clusters.moats(v, now) - self.clusters.moats(w, now)
        if tick > 0 and slack <= _TIGHT_SLACK * self.edge_lengths[edge]:
            for end in range(2 * edge, 2 * edge + 2):
                self.next_tight[end] = self.first_tight[self.end_vertex[end]]
                self.first_tight[self.end_vertex[end]] = end + 1
            self.wake(a, tick)
            self.wake(b, tick)
            self.clusters.merge(a, b, now)
        else:
            rate = self.growth_rate(2 * edge, a, now)
            rate += self.growth_rate(2 * edge + 1, b, now)
            if rate > 0:
                self.events.push(edge, tick + 1 + int(slack / rate * self.ticks_per_length))

    def growth_rate(self, end: int, cluster: int, now: float) -> int:
        """Returns 1 if the end's cluster is active. Otherwise the end falls asleep."""
        if self.clusters.active_until[cluster] > now:
            return 1
        if not self.asleep[end]:
            self.asleep[end] = 1
            self.next_asleep[end] = self.first_asleep[cluster]
            self.first_asleep[cluster] = end + 1
        return 0

    def wake(self, cluster: int, tick: int) -> None:
        while self.first_asleep[cluster]:
            end = self.first_asleep[cluster] - 1
            self.first_asleep[cluster] = self.next_asleep[end]
            self.asleep[end] = 0
            if end >> 1 not in self.events or tick < self.events.keys[end >> 1]:
                self.events.push(end >> 1, tick)

    def root_tight_forest(self) -> None:
        """Gives the builder the forest of all vertices and the tight edges, breadth first."""
        self.builder.clear_forest()
        visited = 0
        for root in range(self.n):
            self.builder.selected[root] = 1
            if root not in self.tree:
                self.builder.attach(root, ROOT, 0)
            while visited < len(self.builder.order):
                v = self.builder.order[visited]
                visited += 1
                end = self.first_tight[v] - 1
                while end >= 0:
                    w = self.end_vertex[end ^ 1]
                    if w not in self.tree:
                        self.builder.attach(w, v, self.edge_lengths[end >> 1])
                    end = self.next_tight[end] - 1
