"""The moves on a Steiner tree: vertex insertion, vertex elimination and key-path exchange.

They are our variants of the neighbourhoods in Ribeiro, Uchoa and Werneck (2002). A key vertex is a
leaf, a branching or a vertex with a worthwhile prize, and a key path joins two with none between.

A move edits the tree at once, and returns whether it has left a single tree. Its `limit` is the
highest objective that will be accepted, by which it can give up early. The caller undoes a move
that fails or is rejected. To add a move, write such a method and call it from `try_move` in
annealing.py.
"""

from gpugrasp.compiler.containers import IntList
from gpugrasp.compiler.language import Random, part, shared
from gpugrasp.problems.steiner.path_search import PathSearch
from gpugrasp.problems.steiner.tree import NO_VERTEX, Instance, Tree

_MOST_PARTS = 32  # A vertex of a higher degree is never eliminated.
_MOST_EXCHANGES = 64  # An inserted vertex tries at most this many of its edges.
_INSERTION_SLACK = 2  # Its first path may pass the limit by this many mean key paths.
_RETURN_ODDS = 4  # An eliminated branching may be used again in one move of this many.
_DROPPED_SIZE = 4  # A part that is dropped has at most about this many times a search's sources.


class KeyPathMoves(Instance):
    random: Random = shared()
    tree: Tree = shared()
    paths: PathSearch = shared()
    stubs: IntList = part(capacity=_MOST_PARTS)  # This has a vertex of each part, where it broke.
    mean_key_path: int = 0  # The owner sets this length.

    def insert(self, v: int, limit: int) -> bool:
        """Joins an outside vertex to the tree, and lets its other edges replace key paths."""
        self.tree.add_vertex(v)
        bound = limit - self.tree.objective + _INSERTION_SLACK * self.mean_key_path
        if not self.paths.join(v, bound):
            return False
        tries = _MOST_EXCHANGES
        for w, length in self.arcs.items(v):
            if tries > 0 and v in self.tree and w in self.tree and self.tree.neighbour_xor[v] != w:
                tries -= 1
                self.tree.make_root(v)
                self._replace_longest_key_path(v, w, length)
        self.tree.trim(v)
        return True

    def _replace_longest_key_path(self, root: int, w: int, length: int) -> None:
        """The edge from the root to w closes a cycle. It replaces the cycle's longest key path,
        net of the prizes inside that path, unless the edge is longer."""
        longest = net_length = 0
        longest_start = start = v = w
        while v != root:
            net_length += self.tree.parent_length[v] - (self.prizes[v] if v != start else 0)
            if net_length > longest:
                longest, longest_start = net_length, start
            v = self.tree.parent[v]
            self.paths.work += 1
            if self.tree.is_key(v):
                net_length, start = 0, v
        if longest >= length and self.tree.parent[w] != root and longest > 0:
            above = self.tree.parent[longest_start]
            self.tree.cut(longest_start, above)
            self.tree.link(w, root, length)
            self.tree.trim(longest_start, kept=root)
            self.tree.trim(above, kept=root)

    def eliminate(self, v: int, limit: int) -> bool:
        """Removes v with all its key paths, or just the one above it, and reconnects the parts.

        A terminal stays, and a vertex with a prize stays half of the time. One vertex is usually
        barred from the new paths, so that they do not merely restore the old ones.
        """
        self.stubs.clear()
        parent = self.tree.parent[v]
        is_removable = not self.is_terminal(v) and 0 < self.tree.degree[v] <= _MOST_PARTS
        if is_removable and (self.prizes[v] == 0 or self.random.below(2)):
            for w in self.arcs[v]:
                if self.tree.has_edge(v, w):
                    self.tree.cut(v, w)
                    self._add_stub(w)
            self.tree.remove_vertex(v)
            barred = v if len(self.stubs) <= 2 or self.random.below(_RETURN_ODDS) else NO_VERTEX
        elif parent >= 0:
            self.tree.cut(v, parent)
            self._add_stub(v)
            self._add_stub(parent)
            barred = parent if self.random.below(2) else NO_VERTEX
        else:
            return False
        return self._reconnect(barred, limit)

    def _add_stub(self, v: int) -> None:
        """Trims the loose key path at v, and puts its other end at a random place in the list."""
        stub = self.tree.trim(v)
        self.stubs.append(stub)
        place = self.random.below(len(self.stubs))
        self.stubs[len(self.stubs) - 1] = self.stubs[place]
        self.stubs[place] = stub

    def _reconnect(self, barred: int, limit: int) -> bool:
        extra_parts = len(self.stubs) - 1
        for k, stub in enumerate(self.stubs):
            if extra_parts > 0 and stub in self.tree:
                bound = limit - self.tree.objective + 1
                if self.paths.join(stub, bound, barred) or self._drop_part(stub, limit):
                    extra_parts -= 1
                elif k + extra_parts >= len(self.stubs):
                    break  # Too few stubs remain to join all the parts.
        if extra_parts == 0:
            for stub in self.stubs:
                self.tree.trim(stub)
        return extra_parts == 0

    def _drop_part(self, stub: int, limit: int) -> bool:
        """Removes a whole part, if it is small and the loss of its prizes is within the limit."""
        if self.is_terminal(stub):
            return False
        self.paths.list_nearby(stub, _DROPPED_SIZE * self.paths.most_sources)
        degrees = sum(self.tree.degree[v] for v in self.paths.nearby)
        is_whole_part = degrees == 2 * (len(self.paths.nearby) - 1)
        delta = sum(self.tree.removal_delta(v) for v in self.paths.nearby)
        if not is_whole_part or self.tree.objective + delta > limit:
            return False
        for v in self.paths.nearby:
            self.tree.remove_vertex(v)
        return True
