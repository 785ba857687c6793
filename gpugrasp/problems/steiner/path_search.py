"""Joins one part of a broken tree to another, by Dijkstra's algorithm (1959).

Our variant is bounded, so that a move costs only its surroundings. It starts from a few vertices of
the part, and scans a limited number of arcs. Prizes on a path count against its length, though the
distance never falls along a path. The heap is empty between searches.
"""

from gpugrasp.compiler.containers import Heap, Int8Array, Int32Array, Int64Array, IntList
from gpugrasp.compiler.language import part, scratch, shared
from gpugrasp.problems.steiner.tree import NO_VERTEX, ROOT, Instance, Tree


class PathSearch(Instance):
    heap: Heap = shared()
    tree: Tree = shared()

    # The owner sets these limits.
    excluded: Int8Array = scratch("n")  # This marks the vertices that may never enter the tree.
    most_sources: int = 0
    most_arcs: int = 0
    work: int = 0  # This counts the arcs scanned. The moves and the annealing add their own work.

    nearby: IntList = part(capacity="n")
    predecessor: Int32Array = scratch("n")
    predecessor_length: Int64Array = scratch("n")
    # Each search has a new stamp, which unmarks all vertices at once.
    stamp: int = 0
    visited: Int32Array = scratch("n")
    root_known: Int32Array = scratch("n")
    root: Int32Array = scratch("n")

    def list_nearby(self, first: int, most: int) -> None:
        """Begins a search, and lists about `most` vertices of a part, breadth first."""
        self.stamp += 1
        self.visited[first] = self.stamp
        self.nearby.clear()
        self.nearby.append(first)
        scanned = 0
        while scanned < len(self.nearby) < most:
            v = self.nearby[scanned]
            scanned += 1
            self.work += len(self.arcs[v]) // 2  # The scan stops half-way, on average.
            edges_left = self.tree.degree[v]
            for w in self.arcs[v]:
                if edges_left == 0:
                    break
                if self.tree.has_edge(v, w):
                    edges_left -= 1
                    if self.visited[w] != self.stamp:
                        self.visited[w] = self.stamp
                        self.nearby.append(w)

    def root_of(self, v: int) -> int:
        """Finds the root of v's part, and caches it along the way for the rest of this search."""
        top = v
        while self.root_known[top] != self.stamp and self.tree.parent[top] != ROOT:
            top = self.tree.parent[top]
        root = self.root[top] if self.root_known[top] == self.stamp else top
        while v != top:
            self.root_known[v] = self.stamp
            self.root[v] = root
            v = self.tree.parent[v]
        return root

    def join(self, first: int, bound: int, barred: int = NO_VERTEX) -> bool:
        """Adds the shortest path from near `first` to another part, and says whether it found one.

        The path must be shorter than `bound`, and must avoid the vertex `barred`.
        """
        self.list_nearby(first, self.most_sources)
        for v in self.nearby:
            self.heap.push(v, 0)
        own_root = self.root_of(first)
        tail, head, last_length = NO_VERTEX, NO_VERTEX, 0  # This is the best path's last arc.
        scanned = 0
        while (
            len(self.heap) > 0 and scanned < self.most_arcs and self.heap.keys[self.heap[0]] < bound
        ):
            v = self.heap.pop()
            for w, length in self.arcs.items(v):
                distance = self.heap.keys[v] + length
                if distance >= bound:
                    break  # The remaining arcs are no shorter.
                scanned += 1
                if w in self.tree:
                    if self.visited[w] != self.stamp and self.root_of(w) != own_root:
                        tail, head, last_length, bound = v, w, length, distance
                elif w != barred and not self.excluded[w]:
                    distance = max(distance - self.prizes[w], self.heap.keys[v])
                    if self.visited[w] != self.stamp or distance < self.heap.keys[w]:
                        self.visited[w] = self.stamp
                        self.predecessor[w] = v
                        self.predecessor_length[w] = length
                        self.heap.push(w, distance)
        self.heap.clear()
        self.work += scanned + len(self.nearby)
        if head == NO_VERTEX:
            return False
        while tail not in self.tree:
            self.tree.add_vertex(tail)
            self.tree.link(tail, head, last_length)
            tail, head, last_length = self.predecessor[tail], tail, self.predecessor_length[tail]
        self.tree.link(tail, head, last_length)
        return True
