"""A rooted tree that can be changed, and changed back."""

from gpugrasp.compiler.language import Int32Array, Int64Array, scratch
from gpugrasp.problems.steiner.trees import OUTSIDE, ROOT, Trees


class Editing(Trees):
    degree: Int32Array = scratch("n")
    around: Int32Array = scratch("n")  # its neighbours in the tree, joined by exclusive or
    saved: Int32Array = scratch("n")  # the trial in which it was last written down
    journal: Int64Array = scratch("5 * n")
    written: int = 0
    trial: int = 0
    before: int = 0

    def count_degrees(self) -> None:
        for v in range(self.n):
            self.degree[v] = self.around[v] = 0
        for v in range(self.n):
            if self.parent[v] >= 0:
                self.tie(v, self.parent[v], 1)

    def tie(self, v: int, w: int, change: int) -> None:
        self.degree[v] += change
        self.degree[w] += change
        self.around[v] ^= w
        self.around[w] ^= v

    def open_trial(self) -> None:
        self.trial += 1
        self.written = 0
        self.before = self.total

    def save(self, v: int) -> None:
        if self.saved[v] != self.trial:
            self.saved[v] = self.trial
            at = 5 * self.written
            self.journal[at] = v
            self.journal[at + 1] = self.parent[v]
            self.journal[at + 2] = self.up[v]
            self.journal[at + 3] = self.degree[v]
            self.journal[at + 4] = self.around[v]
            self.written += 1

    def undo(self) -> None:
        for at in range(0, 5 * self.written, 5):
            v = self.journal[at]
            self.parent[v] = self.journal[at + 1]
            self.up[v] = self.journal[at + 2]
            self.degree[v] = self.journal[at + 3]
            self.around[v] = self.journal[at + 4]
        self.total = self.before

    def enter(self, v: int) -> None:
        self.save(v)
        self.parent[v] = ROOT
        self.total -= self.prizes[v]

    def leave(self, v: int) -> None:
        """For a vertex that has no edges left."""
        self.save(v)
        self.parent[v] = OUTSIDE
        self.total += self.prizes[v]

    def edge_length(self, v: int, w: int) -> int:
        return self.up[v] if self.parent[v] == w else self.up[w]

    def cut(self, v: int, w: int) -> None:
        self.save(v)
        self.save(w)
        self.total -= self.edge_length(v, w)
        self.parent[v if self.parent[v] == w else w] = ROOT
        self.tie(v, w, -1)

    def make_root(self, v: int) -> None:
        below = ROOT
        length = 0
        while v >= 0:
            self.save(v)
            above = self.parent[v]
            old = self.up[v]
            self.parent[v] = below
            self.up[v] = length
            below, length, v = v, old, above

    def link(self, v: int, w: int, length: int) -> None:
        """Hangs the whole tree of v from w."""
        self.make_root(v)
        self.save(w)
        self.parent[v] = w
        self.up[v] = length
        self.total += length
        self.tie(v, w, 1)

    def trim(self, v: int, kept: int) -> int:
        """Drops leaves that are not worth their edge, from v on. Returns where that ends."""
        while v != kept and self.degree[v] == 1:
            w = self.around[v]
            if self.prizes[v] > self.edge_length(v, w):
                break
            self.cut(v, w)
            self.leave(v)
            v = w
        return v
