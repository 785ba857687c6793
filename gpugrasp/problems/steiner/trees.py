"""What every routine on trees can do: keep a heap, span a set of vertices, and prune the result."""

from gpugrasp.compiler.language import (
    Int8Array,
    Int32Array,
    Int64Array,
    Routine,
    given,
    row,
    scratch,
    table,
)

ROOT, OUTSIDE = -1, -2  # in place of a parent
FAR = 1 << 61


class Trees(Routine):
    """A terminal is a vertex whose prize, `must`, outweighs everything else."""

    many_registers = True

    n: int = given()
    slots: int = given()  # that the heap has
    must: int = given()
    all_prizes: int = given()
    offsets: Int32Array = table()  # of each vertex's arcs, which are sorted by length
    heads: Int32Array = table()
    lengths: Int64Array = table()
    prizes: Int64Array = table()
    x: Int8Array = row()
    cost: int = row()

    heap: Int32Array = scratch("slots + 1")
    spot: Int32Array = scratch("slots")  # in the heap, from 1
    keys: Int64Array = scratch("slots")
    parent: Int32Array = scratch("n")
    up: Int64Array = scratch("n")  # the length of the edge to the parent
    inside: Int8Array = scratch("n")
    order: Int32Array = scratch("n")  # parents before their children
    worth: Int64Array = scratch("n")
    via: Int32Array = scratch("n")  # the last vertex on the shortest path to each
    via_length: Int64Array = scratch("n")
    queued: int = 0
    listed: int = 0
    total: int = 0
    missing: int = 0  # terminals that are still to be reached
    salt: int = 0
    noise: int = 0

    def push(self, item: int, key: int) -> None:
        """Adds an item, or lowers its key."""
        self.keys[item] = key
        at = self.spot[item]
        if at == 0:
            self.queued += 1
            at = self.queued
        while at > 1 and self.keys[self.heap[at >> 1]] > key:
            self.heap[at] = self.heap[at >> 1]
            self.spot[self.heap[at]] = at
            at >>= 1
        self.heap[at] = item
        self.spot[item] = at

    def pop(self) -> int:
        top = self.heap[1]
        last = self.heap[self.queued]
        self.queued -= 1
        at = 1
        while 2 * at <= self.queued:
            child = 2 * at
            if child < self.queued:
                child += int(self.keys[self.heap[child + 1]] < self.keys[self.heap[child]])
            if self.keys[self.heap[child]] >= self.keys[last]:
                break
            self.heap[at] = self.heap[child]
            self.spot[self.heap[at]] = at
            at = child
        self.heap[at] = last
        self.spot[last] = at
        self.spot[top] = 0
        return top

    def empty_heap(self) -> None:
        for at in range(1, self.queued + 1):
            self.spot[self.heap[at]] = 0
        self.queued = 0

    def span(self) -> None:
        """The least spanning forest of the vertices that are inside, by Prim's algorithm."""
        self.listed = 0
        for v in range(self.n):
            self.parent[v] = OUTSIDE
        for first in range(self.n):
            if self.inside[first] and self.parent[first] == OUTSIDE:
                self.via[first] = ROOT
                self.push(first, 0)
            while self.queued:
                v = self.pop()
                self.parent[v] = self.via[v]
                self.up[v] = self.keys[v]
                self.order[self.listed] = v
                self.listed += 1
                for arc in range(self.offsets[v], self.offsets[v + 1]):
                    w = self.heads[arc]
                    open_ = self.inside[w] and self.parent[w] == OUTSIDE
                    if open_ and (self.spot[w] == 0 or self.lengths[arc] < self.keys[w]):
                        self.via[w] = v
                        self.push(w, self.lengths[arc])

    def prune(self) -> None:
        """Keeps the best subtree of that forest, exactly."""
        top = self.order[0]
        for k in range(self.listed):
            self.worth[self.order[k]] = self.prizes[self.order[k]]
        for k in range(self.listed - 1, -1, -1):
            v = self.order[k]
            if self.parent[v] >= 0:
                self.worth[self.parent[v]] += max(self.worth[v] - self.up[v], 0)
        for k in range(self.listed):
            top = self.order[k] if self.worth[self.order[k]] > self.worth[top] else top
        for k in range(self.listed):
            v = self.order[k]
            above = self.parent[v]
            if v != top and not (above >= 0 and self.inside[above] and self.worth[v] > self.up[v]):
                self.inside[v] = 0
                self.parent[v] = OUTSIDE
        self.parent[top] = ROOT
        self.total = self.all_prizes - self.worth[top]

    def noisy(self, length: int, v: int, w: int, salt: int, noise: int) -> int:
        """Longer by up to `noise` 256ths, by a share that is fixed for each of the two ends."""
        share = (((v + salt) * 40503 * (v + 7) >> 9) & 127) + (
            ((w + salt) * 40503 * (w + 7) >> 9) & 127
        )
        return length + int(length * (share * noise / 65536))

    def begin_reaching(self, noise: int) -> None:
        """Starts a search for the terminals that are not inside."""
        self.salt = self.random.below(1 << 16)
        self.noise = noise
        self.missing = 0
        for v in range(self.n):
            self.keys[v] = FAR
            self.missing += int(self.prizes[v] >= self.must and not self.inside[v])
        for v in range(self.n if self.missing else 0):
            if self.inside[v]:
                self.push(v, 0)

    def reach_further(self) -> bool:
        """Scans the nearest vertex, and adds its path if it is a terminal. False at the end."""
        if not (self.queued and self.missing):
            return False
        v = self.pop()
        if self.prizes[v] >= self.must and not self.inside[v]:
            while not self.inside[v]:
                self.missing -= int(self.prizes[v] >= self.must)
                self.inside[v] = 1
                self.push(v, 0)
                v = self.via[v]
            return True
        for arc in range(self.offsets[v], self.offsets[v + 1]):
            w = self.heads[arc]
            if self.keys[v] + self.lengths[arc] < self.keys[w]:
                key = self.keys[v] + self.noisy(self.lengths[arc], v, w, self.salt, self.noise)
                if key < self.keys[w]:
                    self.via[w] = v
                    self.push(w, key)
        return True

    def finish_reaching(self) -> None:
        while self.reach_further():
            pass
        self.empty_heap()

    def settle(self) -> None:
        """Makes a feasible tree of whatever is inside."""
        richest = 0
        for v in range(self.n):
            richest = v if self.prizes[v] > self.prizes[richest] else richest
        for again in range(2):
            self.inside[richest] = 1
            self.span()
            self.prune()
            if again or self.total < self.must:
                return
            self.begin_reaching(0)
            self.finish_reaching()

    def keep(self) -> None:
        self.cost = self.total
        for v in range(self.n):
            self.x[v] = self.inside[v]
