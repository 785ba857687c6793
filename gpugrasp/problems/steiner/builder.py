"""Builds a feasible tree from a set of vertices. Every routine on trees does this.

Prim's algorithm (1957) spans the vertices, and the strong pruning of Johnson, Minkoff and Phillips
(2000) keeps the best subtree. Terminals that are left out are then connected by the shortest-path
heuristic of Takahashi and Matsuyama (1980). That runs as one search by Dijkstra's algorithm, in
which the vertices of each new path become sources.

The heap is empty between calls, unless terminals are still being connected.
"""

from gpugrasp.compiler.containers import Heap, Int8Array, Int32Array, Int64Array, IntList
from gpugrasp.compiler.language import Random, Routine, given, part, row, scratch, shared
from gpugrasp.problems.steiner.tree import OUTSIDE, ROOT, Instance, Tree

_INFINITY = 1 << 61
_HASH_FACTOR = 40503  # This is 2 ** 16 over the golden ratio, as in Fibonacci hashing.


class TreeBuilder(Instance):
    total_prize: int = given()
    richest: int = given()  # This vertex has the largest prize, so it is a terminal if any is.
    random: Random = shared()
    heap: Heap = shared()
    tree: Tree = shared()

    selected: Int8Array = scratch("n")  # This marks the set of vertices.
    order: IntList = part(capacity="n")  # This lists the forest, with parents before children.
    predecessor: Int32Array = scratch("n")  # A vertex in the heap was reached from this one.
    net_worth: Int64Array = scratch("n")  # This is prizes less lengths, in the best tree below v.
    missing_terminals: int = 0
    noise: int = 0
    salt: int = 0

    def build(self) -> None:
        """Makes the tree, and leaves just its vertices selected."""
        # A loop keeps the kernel small, since every call is inlined.
        for attempt in range(2):
            self.selected[self.richest] = 1
            self.span()
            self.prune()
            if attempt == 1 or self.tree.objective < self.terminal_prize:
                return
            self.begin_connecting(noise=0)
            self.connect()

    def clear_forest(self) -> None:
        self.order.clear()
        for v in range(self.n):
            self.tree.parent[v] = OUTSIDE
            self.tree.degree[v] = self.tree.neighbour_xor[v] = 0

    def attach(self, v: int, parent: int, length: int) -> None:
        self.tree.parent[v] = parent
        self.tree.parent_length[v] = length
        self.net_worth[v] = self.prizes[v]
        self.order.append(v)

    def span(self) -> None:
        """Makes the minimum spanning forest of the selected vertices."""
        self.clear_forest()
        for root in range(self.n):
            if self.selected[root] and root not in self.tree:
                self.predecessor[root] = ROOT
                self.heap.push(root, 0)
            while len(self.heap) > 0:
                v = self.heap.pop()
                self.attach(v, self.predecessor[v], self.heap.keys[v])
                for w, length in self.arcs.items(v):
                    is_open = self.selected[w] and w not in self.tree
                    if is_open and (w not in self.heap or length < self.heap.keys[w]):
                        self.predecessor[w] = v
                        self.heap.push(w, length)

    def prune(self) -> None:
        """Keeps the subtree of the forest that has the least objective, and deselects the rest."""
        root = self.order[len(self.order) - 1]
        for v in reversed(self.order):
            root = v if self.net_worth[v] >= self.net_worth[root] else root
            if self.tree.parent[v] >= 0:
                gain = self.net_worth[v] - self.tree.parent_length[v]
                self.net_worth[self.tree.parent[v]] += max(gain, 0)
        for v in self.order:
            parent = self.tree.parent[v]
            pays = self.net_worth[v] > self.tree.parent_length[v]
            if parent >= 0 and self.selected[parent] and pays:
                self.tree.count_edge(v, parent, 1)
            elif v != root:
                self.selected[v] = 0
                self.tree.parent[v] = OUTSIDE
        self.tree.parent[root] = ROOT
        self.tree.objective = self.total_prize - self.net_worth[root]

    def begin_connecting(self, noise: int) -> None:
        """Starts a search for the missing terminals. It lengthens edges by up to noise / 256."""
        self.salt = self.random.below(1 << 16)
        self.noise = noise
        self.missing_terminals = sum(
            self.is_terminal(v) and not self.selected[v] for v in range(self.n)
        )
        for v in range(self.n):
            self.heap.keys[v] = _INFINITY
            if self.missing_terminals and self.selected[v]:
                self.heap.push(v, 0)

    def connect(self, most_scans: int = _INFINITY) -> None:
        """Goes on selecting the shortest path to the nearest missing terminal."""
        while most_scans > 0 and len(self.heap) > 0:
            most_scans -= 1
            v = self.heap.pop()
            if self.is_terminal(v) and not self.selected[v]:
                self._select_path_to(v)
                continue
            for w, length in self.arcs.items(v):
                # Noise only lengthens an edge, so most arcs fail before it is computed.
                if self.heap.keys[v] + length < self.heap.keys[w]:
                    share = (self._hash(v) + self._hash(w)) * self.noise / (256 * 256)
                    distance = self.heap.keys[v] + length + int(length * share)
                    if distance < self.heap.keys[w]:
                        self.predecessor[w] = v
                        self.heap.push(w, distance)

    def _select_path_to(self, v: int) -> None:
        while not self.selected[v]:
            self.missing_terminals -= int(self.is_terminal(v))
            self.selected[v] = 1
            self.heap.push(v, 0)
            v = self.predecessor[v]
        if self.missing_terminals == 0:
            self.heap.clear()

    def _hash(self, v: int) -> int:
        """A number below 128 that is fixed during one search, so that edges need no table."""
        return ((v + self.salt) * _HASH_FACTOR * (v + 7) >> 9) & 127


class TreeRoutine(Routine, Instance):
    many_registers = True

    x: Int8Array = row("n")  # This marks the vertices of the solution.
    cost: int = row()
    heap: Heap = part(capacity="n")
    tree: Tree = part()
    builder: TreeBuilder = part()

    def store_solution(self) -> None:
        """Writes out the tree that has just been built."""
        self.cost = self.tree.objective
        for v in range(self.n):
            self.x[v] = self.builder.selected[v]
