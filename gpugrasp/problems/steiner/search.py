"""Annealing over the vertex and key-path moves of Ribeiro, Uchoa and Werneck."""

from gpugrasp.compiler.cooling import CoolingSchedule
from gpugrasp.compiler.language import (
    Int8Array,
    Int32Array,
    given,
    part,
    row,
    scratch,
)
from gpugrasp.problems.steiner.editing import Editing
from gpugrasp.problems.steiner.trees import OUTSIDE, ROOT

STEP = 1000  # arcs that a step scans. Trials differ too much in cost to be counted instead.
_TRIAL = 30  # what a trial costs besides
_HALVINGS = 3  # of the temperature
_SOURCES = 6  # key paths' worth of the tree's vertices, from which a search for a path starts
_REACH = 4  # and of the graph's arcs, which it may scan
_MOST_PARTS = 32  # into which a trial may break the tree


class KeyPaths(Editing):
    """A trial takes out a vertex or a key path and joins the parts anew, or it brings a vertex in
    and drops the key paths that this makes needless."""

    steps: int = given()
    heat: int = given()  # the first temperature, in thousandths of a mean key path
    cooling: CoolingSchedule = part(halvings=_HALVINGS)
    closed: Int8Array = scratch("n")  # the vertices that may not enter
    picks: Int32Array = scratch("n")  # those at which trials start
    met: Int32Array = scratch("n")  # the search for a path that last met it
    rooted: Int32Array = scratch("n")  # and that last looked up its root
    root: Int32Array = scratch("n")
    stubs: Int32Array = scratch(f"{_MOST_PARTS}")
    choices: int = 0
    next_pick: int = 0
    spent: int = 0
    searches: int = 0
    parts: int = 0
    typical: int = 0  # the mean length of a key path
    sources: int = 0  # how many of the tree's vertices a search starts from
    reach: int = 0  # and how many arcs it may scan

    def start(self) -> None:
        for v in range(self.n):
            self.inside[v] = self.x[v]
        self.settle()
        self.keep()
        self.prepare()

    def is_key(self, v: int) -> bool:
        """Whether a key path ends at it. A prize that does not pay for one edge counts as none."""
        return self.degree[v] != 2 or self.prizes[v] > self.up[v]

    def prepare(self) -> None:
        self.count_degrees()
        size = length = 0
        keys = 1
        for v in range(self.n):
            size += self.inside[v]
            length += self.up[v] if self.parent[v] >= 0 else 0
            keys += int(self.inside[v] and self.is_key(v))
        self.typical = length // keys + 1
        self.sources = 2 + _SOURCES * size // keys
        self.reach = 64 + _REACH * self.offsets[self.n] // keys
        self.list_picks()

    def pick(self, v: int) -> None:
        """Lists prizes and branches, and about one vertex of each key path or beside it."""
        self.met[v] = self.searches
        first = self.offsets[v]
        self.spent += self.offsets[v + 1] - first
        wanted = first < self.offsets[v + 1] and 2 * self.prizes[v] > self.lengths[first]
        if self.parent[v] != OUTSIDE:
            wanted = wanted or self.degree[v] > 2 or self.random.below(self.sources) < 8
        elif not wanted:
            touching = 0
            for arc in range(first, self.offsets[v + 1]):
                touching += int(self.parent[self.heads[arc]] != OUTSIDE)
            wanted = touching > 1 and self.random.below(self.sources) < 16
        if wanted and not self.closed[v]:
            self.picks[self.choices] = v
            self.choices += 1

    def list_picks(self) -> None:
        """In the order of a walk round the tree. The root follows the trials, so that every way up
        to it is short."""
        self.choices = self.next_pick = 0
        self.spent += self.n // 4
        self.searches += 1
        waiting = 0
        for v in range(self.n):
            if self.parent[v] == ROOT:
                self.order[0] = v
                waiting = 1
        while waiting:
            waiting -= 1
            v = self.order[waiting]
            self.pick(v)
            for arc in range(self.offsets[v], self.offsets[v + 1]):
                w = self.heads[arc]
                if self.parent[w] == v:
                    self.order[waiting] = w
                    waiting += 1
                elif self.parent[w] == OUTSIDE and self.met[w] != self.searches:
                    self.pick(w)
        for v in range(self.n):
            if self.prizes[v] and self.met[v] != self.searches:
                self.pick(v)

    def root_of(self, v: int) -> int:
        """Remembered during one search for a path."""
        top = v
        while self.rooted[top] != self.searches and self.parent[top] != ROOT:
            top = self.parent[top]
        found = self.root[top] if self.rooted[top] == self.searches else top
        while v != top:
            self.rooted[v] = self.searches
            self.root[v] = found
            v = self.parent[v]
        return found

    def gather(self, first: int, most: int) -> None:
        """Lists the vertices of its tree that are nearest to it, in steps."""
        self.searches += 1
        self.order[0] = first
        self.met[first] = self.searches
        self.listed = 1
        done = 0
        while done < self.listed < most:
            v = self.order[done]
            done += 1
            left = self.degree[v]
            self.spent += (self.offsets[v + 1] - self.offsets[v]) // 2
            for arc in range(self.offsets[v], self.offsets[v + 1] if left else 0):
                w = self.heads[arc]
                if self.parent[w] == v or self.parent[v] == w:
                    if self.met[w] != self.searches:
                        self.met[w] = self.searches
                        self.order[self.listed] = w
                        self.listed += 1
                    left -= 1
                    if left == 0:
                        break

    def join(self, stub: int, barred: int, budget: int) -> bool:
        """Joins its part to another by a shortest path from near it, if one is within budget.
        Prizes on the way count against the length."""
        self.gather(stub, self.sources)
        for k in range(self.listed):
            self.via[self.order[k]] = ROOT
            self.push(self.order[k], 0)
        own = self.root_of(stub)
        last = goal = -1
        last_length = 0
        left = self.reach
        while self.queued and left > 0 and self.keys[self.heap[1]] < budget:
            v = self.pop()
            for arc in range(self.offsets[v], self.offsets[v + 1]):
                w = self.heads[arc]
                key = self.keys[v] + self.lengths[arc]
                if key >= budget:
                    break
                left -= 1
                if self.parent[w] != OUTSIDE:
                    if self.met[w] != self.searches and self.root_of(w) != own:
                        last, goal, last_length, budget = v, w, self.lengths[arc], key
                elif w != barred and not self.closed[w]:
                    key = max(key - self.prizes[w], self.keys[v])
                    if self.met[w] != self.searches or key < self.keys[w]:
                        self.met[w] = self.searches
                        self.via[w] = v
                        self.via_length[w] = self.lengths[arc]
                        self.push(w, key)
        self.empty_heap()
        self.spent += self.reach - left + self.listed
        if goal < 0:
            return False
        while self.parent[last] == OUTSIDE:
            self.enter(last)
            self.link(last, goal, last_length)
            goal, last_length, last = last, self.via_length[last], self.via[last]
        self.link(last, goal, last_length)
        return True

    def add_stub(self, v: int) -> None:
        """The end of the key path that hangs loose at v."""
        v = self.trim(v, -1)
        other = self.random.below(self.parts + 1)
        self.stubs[self.parts] = self.stubs[other]
        self.stubs[other] = v
        self.parts += 1

    def take_out(self, v: int, limit: int) -> bool:
        self.parts = 0
        w = self.parent[v]
        barred = -1
        whole = self.prizes[v] < self.must and 0 < self.degree[v] <= _MOST_PARTS
        if whole and (self.prizes[v] == 0 or self.random.below(2)):
            for arc in range(self.offsets[v], self.offsets[v + 1]):
                w = self.heads[arc]
                if self.parent[w] == v or self.parent[v] == w:
                    self.cut(v, w)
                    self.add_stub(w)
            self.leave(v)
            barred = v if self.parts < 3 or self.random.below(4) else -1
        elif w >= 0:
            self.cut(v, w)
            self.add_stub(v)
            self.add_stub(w)
            barred = w if self.random.below(2) else -1
        left = self.parts - 1
        for k in range(self.parts):
            stub = self.stubs[k]
            if left == 0 or self.parent[stub] == OUTSIDE:
                continue
            if self.join(stub, barred, limit - self.total + 1) or self.drop_part(stub, limit):
                left -= 1
            elif k + left >= self.parts:
                return False
        for k in range(self.parts if left == 0 else 0):
            self.trim(self.stubs[k], -1)
        return left == 0

    def drop_part(self, stub: int, limit: int) -> bool:
        """Gives up a small part whose prizes do not pay for joining it."""
        if self.prizes[stub] >= self.must:
            return False
        self.gather(stub, 4 * self.sources)
        lost = ends = 0
        for k in range(self.listed):
            v = self.order[k]
            lost += self.prizes[v] - (self.up[v] if self.parent[v] >= 0 else 0)
            ends += self.degree[v]
        if ends != 2 * self.listed - 2 or self.total + lost > limit:
            return False
        for k in range(self.listed):
            v = self.order[k]
            self.save(v)
            self.parent[v] = OUTSIDE
            self.degree[v] = self.around[v] = 0
        self.total += lost
        return True

    def exchange(self, v: int, w: int, length: int) -> None:
        """Takes the edge from the root v to w, for the longest key path that it closes a cycle
        with, unless that is shorter."""
        longest = run = 0
        chosen = first = at = w
        while at != v:
            run += self.up[at] - (self.prizes[at] if at != first else 0)
            if run > longest:
                longest = run
                chosen = first
            at = self.parent[at]
            self.spent += 1
            if self.is_key(at):
                run = 0
                first = at
        if longest >= length and self.parent[w] != v and longest:
            above = self.parent[chosen]
            self.cut(chosen, above)
            self.link(w, v, length)
            self.trim(chosen, v)
            self.trim(above, v)

    def bring_in(self, v: int, limit: int) -> bool:
        self.enter(v)
        if not self.join(v, -1, limit - self.total + 2 * self.typical):
            return False
        tries = _MOST_PARTS * 2
        for arc in range(self.offsets[v], self.offsets[v + 1]):
            w = self.heads[arc]
            if (
                tries
                and self.parent[v] != OUTSIDE
                and self.parent[w] != OUTSIDE
                and self.around[v] != w
            ):
                tries -= 1
                self.make_root(v)
                self.exchange(v, w, self.lengths[arc])
        self.trim(v, -1)
        return True

    def step(self, t: int) -> bool:
        temperature = self.typical * self.heat / 1000 * self.cooling.factor(t)
        if 8 * t >= 7 * self.steps:
            temperature = 0.0
        while self.spent < STEP * (t + 1):
            self.spent += _TRIAL
            if self.next_pick < self.choices:
                self.attempt(self.picks[self.next_pick], temperature)
                self.next_pick += 1
                continue
            if self.total < self.cost:
                self.finish()
                self.count_degrees()
            self.list_picks()
        return t + 1 < self.steps

    def attempt(self, v: int, temperature: float) -> None:
        outside = self.parent[v] == OUTSIDE
        if not outside and self.degree[v]:
            skipped = self.random.below(self.degree[v])
            for arc in range(self.offsets[v], self.offsets[v + 1]):
                w = self.heads[arc]
                if self.parent[w] == v or self.parent[v] == w:
                    skipped -= 1
                    if skipped < 0:
                        self.make_root(w)
                        break
        self.open_trial()
        limit = self.total + int(temperature * self.random.exponential())
        made = self.bring_in(v, limit) if outside else self.take_out(v, limit)
        if not made or self.total > limit:
            self.undo()

    def finish(self) -> None:
        for v in range(self.n):
            self.inside[v] = int(self.parent[v] != OUTSIDE)
        self.settle()
        if self.total <= self.cost:
            self.keep()


class TreeUnion(KeyPaths):
    """Searches among the vertices of two trees. It starts from the best tree that spans them."""

    guide: Int8Array = row()

    def start(self) -> None:
        for v in range(self.n):
            self.inside[v] = self.x[v] | self.guide[v]
            self.closed[v] = 1 - self.inside[v]
        self.settle()
        self.keep()
        self.prepare()
