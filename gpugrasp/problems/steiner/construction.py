"""Section 3.8 of the chapter: two classic constructions, on perturbed costs and prizes."""

from gpugrasp.compiler.language import (
    FloatArray,
    Int8Array,
    Int32Array,
    Int64Array,
    given,
    scratch,
    table,
)
from gpugrasp.problems.steiner.trees import OUTSIDE, ROOT, Trees

_NOISE = 96  # the most 256ths by which a construction lengthens an edge
_TIGHT = 1 / 32  # the share of an edge that may be left unpaid
_EVENTS = 256  # in a step


class ShortestPaths(Trees):
    """Takahashi and Matsuyama's heuristic, from a random terminal."""

    dispensable: int = given()  # whether a tree that is cut short may be given up

    def start(self) -> None:
        first = met = 0
        for v in range(self.n):
            if self.prizes[v] >= self.must:
                met += 1
                first = v if self.random.below(met) == 0 else first
        self.inside[first] = 1
        self.begin_reaching(self.random.below(_NOISE))

    def step(self, t: int) -> bool:
        for _ in range(_EVENTS):
            self.reach_further()
        return self.queued > 0 and self.missing > 0

    def finish(self) -> None:
        if self.dispensable and self.queued and self.missing:
            return
        self.finish_reaching()
        self.settle()
        self.keep()


class PrimalDual(Trees):
    """Goemans and Williamson's heuristic. Each cluster pays for its edges until its prizes are
    spent, and an edge that is paid for joins two clusters.

    Edge e has the ends 2e and 2e + 1. An end whose cluster is spent sleeps in that cluster's list,
    until a richer one joins it.
    """

    dispensable: int = given()  # whether a tree that is cut short may be given up
    edges: int = given()
    ends: Int32Array = table()
    edge_lengths: Int64Array = table()

    leader: Int32Array = scratch("n")
    members: Int32Array = scratch("n")
    paid: FloatArray = scratch("n")  # beyond what its leader has
    since: FloatArray = scratch("n")
    until: FloatArray = scratch("n")
    sleepers: Int32Array = scratch("n")  # the first end in each list; all links are plus 1
    next_end: Int32Array = scratch("2 * edges")
    asleep: Int8Array = scratch("2 * edges")
    bought: Int32Array = scratch("n")  # the first of each vertex's ends that are paid for
    next_bought: Int32Array = scratch("2 * edges")
    tick: FloatArray = scratch("1")  # units of the heap's keys in a unit of length
    listed_edges: int = 0

    def start(self) -> None:
        generous = 0.75 + self.random.below(256) / 256
        noise = self.random.below(128) / 65536
        for v in range(self.n):
            self.leader[v] = v
            self.members[v] = 1
            self.until[v] = self.prizes[v] * generous * (1 + noise * (self.random.below(512) - 256))
        self.tick[0] = min(64.0, 2.0**58 / self.must)

    def cluster(self, v: int) -> int:
        while self.leader[v] != v:
            v = self.leader[v]
        return v

    def moat(self, v: int, now: float) -> float:
        total = self.paid[v]
        while self.leader[v] != v:
            v = self.leader[v]
            total += self.paid[v]
        return total + max(min(now, self.until[v]) - self.since[v], 0.0)

    def merge(self, a: int, b: int, now: float) -> None:
        if self.members[a] < self.members[b]:
            a, b = b, a
        self.paid[a] = self.moat(a, now)
        self.paid[b] = self.moat(b, now) - self.paid[a]
        self.until[a] = max(self.until[a], now) + max(self.until[b] - now, 0.0)
        self.since[a] = now
        self.leader[b] = a
        self.members[a] += self.members[b]

    def wake(self, cluster: int, key: int) -> None:
        end = self.sleepers[cluster] - 1
        self.sleepers[cluster] = 0
        while end >= 0:
            self.asleep[end] = 0
            if self.spot[end >> 1] == 0 or key < self.keys[end >> 1]:
                self.push(end >> 1, key)
            end = self.next_end[end] - 1

    def pays(self, end: int, cluster: int, now: float) -> int:
        if self.until[cluster] > now:
            return 1
        if not self.asleep[end]:
            self.asleep[end] = 1
            self.next_end[end] = self.sleepers[cluster]
            self.sleepers[cluster] = end + 1
        return 0

    def look(self, edge: int, key: int) -> None:
        """Buys the edge, or notes when it will be paid for at the present rate."""
        now = key / self.tick[0]
        v = self.ends[2 * edge]
        w = self.ends[2 * edge + 1]
        a = self.cluster(v)
        b = self.cluster(w)
        if a == b:
            return
        rest = self.edge_lengths[edge] - self.moat(v, now) - self.moat(w, now)
        if key and rest <= _TIGHT * self.edge_lengths[edge]:
            for end in range(2 * edge, 2 * edge + 2):
                self.next_bought[end] = self.bought[self.ends[end]]
                self.bought[self.ends[end]] = end + 1
            self.wake(a, key)
            self.wake(b, key)
            self.merge(a, b, now)
            return
        rate = self.pays(2 * edge, a, now)
        rate += self.pays(2 * edge + 1, b, now)
        if rate:
            self.push(edge, key + 1 + int(rest / rate * self.tick[0]))

    def step(self, t: int) -> bool:
        for _ in range(_EVENTS):
            if self.listed_edges < self.edges:
                self.look(self.listed_edges, 0)
                self.listed_edges += 1
            elif self.queued:
                edge = self.pop()
                self.look(edge, self.keys[edge])
        return self.queued > 0 or self.listed_edges < self.edges

    def list_forest(self) -> None:
        """Of the edges that were bought, as `span` would."""
        for v in range(self.n):
            self.parent[v] = OUTSIDE
            self.inside[v] = 1
        done = self.listed = 0
        for first in range(self.n):
            if self.parent[first] == OUTSIDE:
                self.parent[first] = ROOT
                self.order[self.listed] = first
                self.listed += 1
            while done < self.listed:
                end = self.bought[self.order[done]] - 1
                while end >= 0:
                    w = self.ends[end ^ 1]
                    if self.parent[w] == OUTSIDE:
                        self.parent[w] = self.order[done]
                        self.up[w] = self.edge_lengths[end >> 1]
                        self.order[self.listed] = w
                        self.listed += 1
                    end = self.next_bought[end] - 1
                done += 1

    def finish(self) -> None:
        if self.dispensable and (self.queued or self.listed_edges < self.edges):
            return
        self.empty_heap()
        self.list_forest()
        self.prune()
        self.settle()
        self.keep()
